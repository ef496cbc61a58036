// How one run of a job is named, and the fence that every write by a run goes through.

export interface RunId {
  id: string;
  /** A fencing token: every claim raises it, so a run that has lost its job cannot write to it. */
  token: number;
}

/** Joins the live job `j` to a row `run` of its current run, and to no other. */
export const FENCE = `j.id = run.id AND j.token = run.token AND j.state = 'running'`;

export function runKey({ id, token }: RunId): string {
  return `${id}.${token}`;
}

export function movedOn({ id }: Pick<RunId, 'id'>): string {
  return `job ${id} has moved on, so this run's writes were refused`;
}
