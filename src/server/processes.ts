// The live processes of the cluster, for an app that shares work out or takes over that of a dead one.
import type { Sql } from '../db/sql.js';
import { listProcesses } from '../ledger/processes.js';
import type { Presence } from '../scheduler/presence.js';

export interface LiveProcess {
  /** Never reused for another process. */
  id: number;
  /** The types of job that it takes. Empty unless it is a worker. */
  jobTypes: string[];
}

export class Processes {
  /** @internal */
  constructor(
    private readonly db: Sql,
    private readonly presence: Presence,
  ) {}

  /**
   * The id of this process. Unless it is a worker or a scheduler, the first call makes it join the
   * cluster. A process that was declared dead and has reconnected gets a new id.
   */
  ownId(): Promise<number> {
    return this.presence.id();
  }

  /** Those that have joined and are connected to the database now. */
  async list(): Promise<LiveProcess[]> {
    return (await listProcesses(this.db)).map(({ id, channels }) => ({
      id,
      jobTypes: channels.flatMap(({ types }) => types),
    }));
  }
}
