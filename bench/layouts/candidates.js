// The table layouts that `bench/layouts.js` compares. Each has the columns and indexes that a job's
// way from added to completed touches, and the statements of that way.

const DESCRIPTION = `id bigint NOT NULL, type text COLLATE "C" NOT NULL DEFAULT 'mail', args jsonb NOT NULL,
  twin_key uuid NOT NULL, lane text COLLATE "C" NOT NULL DEFAULT '', state text COLLATE "C" NOT NULL DEFAULT 'waiting',
  priority int NOT NULL DEFAULT 0, created_at timestamptz NOT NULL DEFAULT now(), run_at timestamptz NOT NULL DEFAULT now(),
  token int NOT NULL DEFAULT 0, attempt int NOT NULL DEFAULT 0, worker text, started_at timestamptz`;
const DELIVERY = 'due boolean NOT NULL DEFAULT true, channel text, queued_at timestamptz';
const OUTCOME = 'finished_at timestamptz, result json';
const KEPT =
  'id, type, args, twin_key, lane, priority, created_at, run_at, token, attempt, worker, started_at';
const DAYS_OF_HISTORY = 30;

export const oneTable = {
  tables: `
    CREATE TABLE jobs (${DESCRIPTION}, ${DELIVERY}, ${OUTCOME}, PRIMARY KEY (id));
    CREATE INDEX ON jobs (type, priority DESC, lane, id, run_at) WHERE state = 'waiting' AND due;
    CREATE INDEX ON jobs (id) WHERE state IN ('queued', 'running');
    CREATE INDEX ON jobs (twin_key) WHERE finished_at IS NULL AND (token = 0 OR state <> 'running');
    CREATE INDEX ON jobs (state, finished_at) WHERE finished_at IS NOT NULL`,
  due: `state = 'waiting' AND due`,
  inFlight: `state IN ('queued', 'running')`,
  end: `UPDATE jobs SET state = 'completed', finished_at = now() WHERE id = ANY ($1)`,
  read: 'SELECT state FROM jobs WHERE id = $1',
};

const history = (partitioning) => `
  CREATE TABLE ended (${DESCRIPTION}, ${OUTCOME}) ${partitioning};
  CREATE INDEX ON ended (id);
  CREATE INDEX ON ended (state, finished_at)`;

const dailyPartitions = Array.from(
  { length: DAYS_OF_HISTORY + 2 },
  (_, day) => `CREATE TABLE ended_${day} PARTITION OF ended
    FOR VALUES FROM (current_date + ${1 - day}) TO (current_date + ${2 - day})`,
).join(';');

const moving = {
  end: `WITH gone AS (DELETE FROM jobs WHERE id = ANY ($1) RETURNING ${KEPT})
    INSERT INTO ended (${KEPT}, state, finished_at) SELECT *, 'completed', now() FROM gone`,
  read: 'SELECT state FROM jobs WHERE id = $1 UNION ALL SELECT state FROM ended WHERE id = $1',
};

export const twoTables = {
  ...oneTable,
  ...moving,
  tables: `
    CREATE TABLE jobs (${DESCRIPTION}, ${DELIVERY}, PRIMARY KEY (id));
    CREATE INDEX ON jobs (type, priority DESC, lane, id, run_at) WHERE state = 'waiting' AND due;
    CREATE INDEX ON jobs (id) WHERE state IN ('queued', 'running');
    CREATE INDEX ON jobs (twin_key) WHERE token = 0 OR state <> 'running';
    ${history('')}`,
};

/** No index names a column that a claim changes, and pages keep room for it, so a claim writes no index. */
export function heapOnlyClaims({ partitioned = false, fillfactor = 50 } = {}) {
  return {
    ...moving,
    tables: `
      CREATE TABLE jobs (${DESCRIPTION}, ${DELIVERY}, PRIMARY KEY (id)) WITH (fillfactor = ${fillfactor});
      CREATE INDEX ON jobs (type, priority DESC, lane, id, run_at) WHERE channel IS NULL AND due;
      CREATE INDEX ON jobs (id) WHERE channel IS NOT NULL;
      CREATE INDEX ON jobs (twin_key);
      ${partitioned ? `${history('PARTITION BY RANGE (finished_at)')}; ${dailyPartitions}` : history('')}`,
    due: 'channel IS NULL AND due',
    inFlight: 'channel IS NOT NULL',
  };
}
