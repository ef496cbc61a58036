// The readings that several of the engine's checks share, and links to what they find.
import type { RichParameter } from '../../checks/result.js';
import { readQueues } from '../../client/views/queues.js';
import { listProcesses } from '../../ledger/processes.js';
import type { Server } from '../../server/server.js';

export const queueLoads = ({ db }: Server) => readQueues(db);
export const processes = ({ db }: Server) => listProcesses(db);

export function queue(name: string): RichParameter {
  return { type: 'queue', name, link: `/jobs?queue=${encodeURIComponent(name)}` };
}

export function jobType(name: string): RichParameter {
  return { type: 'job-type', name, link: `/jobs?type=${encodeURIComponent(name)}` };
}
