// BullMQ on its PostgreSQL backend, in the schema that the ledger is in.
import { randomUUID } from 'node:crypto';
import type { BackendFactory, PostgresConnectionOptions, PostgresQueueBackend } from 'bullmq';
import type { Pool } from 'pg';
import { defaultParsers } from '../db/driver.js';
import { createPool } from '../db/pool.js';
import { applying, DEDICATED } from '../db/session-settings.js';
import { onlyRow, type Connection } from '../db/sql.js';
import { ignore, SENDER, TAKER, type Backend, type Sender } from './backend.js';
import { bullmq } from './libraries.js';
import { preparePostgresDelivery, SCHEMA } from './postgres-tables.js';

// A message may be lost, so none waits for the disk.
const SETUP = `${applying(DEDICATED, 'session')}; SET search_path = ${SCHEMA}; SET synchronous_commit = off`;
/** BullMQ makes two temporary tables for each bulk, which costs as much as adding this many one by one. */
const MIN_BULK = 12;
/** It also makes a sequence for each channel, unless the messages come with ids. A role may be allowed neither. */
const RIGHTS = `SELECT has_schema_privilege('${SCHEMA}', 'CREATE') AS sequences,
  has_database_privilege(current_database(), 'TEMPORARY') AS temporary`;

interface Rights {
  sequences: boolean;
  temporary: boolean;
}

/**
 * The pools are ours, for two reasons. BullMQ's own set the search path by a start-up option, which
 * poolers refuse and which options in the URL replace. And they leave a connection without an error
 * listener while it opens and closes, so that a restart of the server could end the process.
 */
class OwnPoolConnection extends bullmq.PostgresConnection {
  #ended: Promise<void> | undefined;

  // Given a pool, BullMQ would look for its tables in its default schema. `prepare` has made them.
  override waitUntilReady(): Promise<void> {
    return Promise.resolve();
  }

  override close(): Promise<void> {
    return (this.#ended ??= super.close().then(() => this.pool.end()));
  }
}

/** BullMQ's forced close leaves the timer of a wait for a message, which keeps the process alive. */
class ClosingBackend extends bullmq.PostgresQueueBackend {
  override close(force?: boolean): Promise<void> {
    return super.close(force).finally(() => void this.disconnectBlocking());
  }
}

const factory: BackendFactory<PostgresQueueBackend, PostgresConnectionOptions> = (name, options) =>
  new ClosingBackend(new OwnPoolConnection(options.connection), name, options, true);

function sender(channel: string, connection: Pool): Sender {
  const queue = new bullmq.Queue(channel, { ...SENDER, connection }, factory).on('error', ignore);
  let rights: Rights | undefined;
  return {
    async addBulk(messages) {
      rights ??= onlyRow(await connection.query<Rights>(RIGHTS));
      const { sequences, temporary } = rights;
      if (messages.length >= MIN_BULK && sequences && temporary) {
        await queue.addBulk(messages);
        return;
      }
      for (const { name, data, opts } of messages)
        await queue.add(name, data, sequences ? opts : { ...opts, jobId: randomUUID() });
    },
    getJobs: (states) => queue.getJobs(states),
    drain: () => queue.drain(),
    close: () => queue.close(),
  };
}

export function postgresBackend(database: Connection, migrate = true): Backend {
  const pool = (max: number): Pool =>
    createPool(database, {
      max,
      // A connection that was given up might not be had again, if the server fills up meanwhile.
      min: max,
      types: defaultParsers(),
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool does wait for it
      onConnect: (client) => client.query(SETUP),
    });
  return {
    name: 'PostgreSQL',
    sender: (channel) => sender(channel, pool(1)),
    // One connection listens, one takes and one acknowledges.
    taker: (channel) =>
      new bullmq.Worker(channel, null, { ...TAKER, connection: pool(3) }, factory).on(
        'error',
        ignore,
      ),
    reachable: () => Promise.resolve(),
    prepare: () => preparePostgresDelivery(database, { apply: migrate }),
    mark: () => Promise.resolve(),
    isMarked: () => Promise.resolve(false),
    close: ignore,
  };
}
