// Extracts the metadata of a single file, either in a job or directly in the caller's process.
import { pause } from '../../core/clock.js';
import type { Log } from '../../core/log.js';
import type { Sql } from '../../db/sql.js';
import type { RunContext } from '../../definitions/handler.js';
import { Extractor, save, type Reading, type ExtractionComponents } from './extractor.js';
import type { EventName } from './provider.js';
import { afresh, readSubjects } from './subjects.js';

export type Extraction = { keys: string[] } | { skipped: 'gone' | 'stale' };

/**
 * Debounce: wait this long after a change before reading the file, in case another change follows.
 */
const QUIET_MS = 1000;

export async function extractMetadata(
  run: RunContext<{ fileId: number }, ExtractionComponents>,
): Promise<Extraction> {
  const load = async () => (await readSubjects(run.server.db, [run.args.fileId]))[0];
  let subject = await load();
  if (subject?.jobId === run.id && subject.ageMs !== null && subject.ageMs < QUIET_MS) {
    await pause(Math.min(QUIET_MS - subject.ageMs, QUIET_MS), run.stopping);
    subject = await load();
  }
  if (!subject) return { skipped: 'gone' };
  if (BigInt(subject.jobId ?? 0) > BigInt(run.id)) return { skipped: 'stale' };

  const extractor = await Extractor.open(run.server, run);
  // If the job was not added by a change to the file, it is a manual refresh, and every provider
  // reads the file again.
  const reading = await extractor.read(subject.jobId === run.id ? subject : afresh(subject));
  await extractor.learn([reading]);
  if (!reading.error) return run.transaction((tx) => store(tx, reading));
  await run.checkpoint(null, (tx) => store(tx, reading));
  throw reading.error;
}

/**
 * Extracts in this process. If `events` has only `live`, providers that have already had that event
 * are skipped.
 */
export async function extractNow(
  components: ExtractionComponents & { log: Log },
  fileId: number,
  events: readonly EventName[],
): Promise<Extraction> {
  const [subject] = await readSubjects(components.db, [fileId]);
  if (!subject) return { skipped: 'gone' };
  const run = { signal: new AbortController().signal, log: components.log };
  const extractor = await Extractor.open(components, run, events);
  const reading = await extractor.read(events.includes('background') ? afresh(subject) : subject);
  await extractor.learn([reading]);
  const extraction = await components.db.transaction((tx) => store(tx, reading));
  if (reading.error) throw reading.error;
  return extraction;
}

async function store(tx: Sql, reading: Reading): Promise<Extraction> {
  const { skipped, found, subject } = reading;
  if (subject.type !== 'file') return { keys: [] };
  const saved = await save(tx, [reading]);
  if (skipped || saved.length === 0) return { skipped: skipped ?? 'stale' };
  return { keys: [...(found?.values.keys() ?? [])] };
}
