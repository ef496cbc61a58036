// Fills a PostgreSQL's table of connections, as another client of it might.
import pg from 'pg';

/** Connects until the server refuses. Gives a function that disconnects again. */
export async function takeAllConnections(url) {
  const clients = [];
  for (;;) {
    const client = new pg.Client(url).on('error', () => {});
    const error = await client.connect().then(
      () => void clients.push(client),
      (refusal) => refusal,
    );
    if (!error) continue;
    if (error.code !== '53300') throw error;
    return () => Promise.all(clients.splice(0).map((it) => it.end()));
  }
}
