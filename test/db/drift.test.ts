// The Prisma schema describes what the migrations build. Prisma's own comparison needs an engine
// that is a separate download, so both sides are written out as lines and compared here.
import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../../src/core/package.js';
import { createEmptyDatabaseUrl, openDatabase } from '../support/database.js';

const TYPES = {
  String: 'text',
  Int: 'integer',
  BigInt: 'bigint',
  Float: 'double precision',
  Boolean: 'boolean',
  Json: 'jsonb',
  Bytes: 'bytea',
  '@db.Json': 'json',
  '@db.Uuid': 'uuid',
  '@db.SmallInt': 'smallint',
  '@db.Timestamptz(6)': 'timestamp(6) with time zone',
};
const DEFAULTS = { 'autoincrement()': 'nextval', 'now()': 'CURRENT_TIMESTAMP' };
const ACTIONS = { Cascade: 'c', Restrict: 'r', SetNull: 'n', NoAction: 'a' };

function readModels() {
  const files = readdirSync(packagePath('prisma')).filter((name) => name.endsWith('.prisma'));
  const text = files.map((name) => readFileSync(packagePath(`prisma/${name}`), 'utf8')).join('\n');
  const models = [...text.matchAll(/^model (\w+) \{$([^]*?)^\}/gm)].map(([, name, body]) => {
    const fields = [...body.matchAll(/^ +(\w+) +(\w+)(\[\]|\?)?(.*)/gm)].map(
      ([, field, type, mark, rest]) => ({
        field,
        type,
        mark,
        rest,
        column: /@map\("(\w+)"/.exec(rest)?.[1] ?? field,
      }),
    );
    const columns = (list) =>
      list
        .replaceAll('(sort: Desc)', ' DESC')
        .replace(/\w+/g, (word) => fields.find((it) => it.field === word)?.column ?? word);
    return [name, { table: /@@map\("(\w+)"/.exec(body)[1], body, fields, columns }];
  });
  return new Map(models);
}

function* describeModel({ table, body, fields, columns }, models) {
  const index = (kind, list, options = '') => {
    const suffix = { id: 'pkey', unique: 'key', index: 'idx' }[kind];
    const parts = kind === 'id' ? [] : list.replaceAll(' DESC', '').split(', ');
    const name = /map: "(\w+)"/.exec(options)?.[1] ?? [table, ...parts, suffix].join('_');
    const where = /where: raw\("(.*)"\)/.exec(options)?.[1];
    return `CREATE ${kind === 'index' ? '' : 'UNIQUE '}INDEX ${name} ON nightshift.${table} USING btree (${list})${where ? ` WHERE ${where}` : ''}`;
  };
  for (const { type, mark, rest, column } of fields) {
    const target = models.get(type);
    const [, from, to] = /fields: \[(.*?)\], references: \[(.*?)\]/.exec(rest) ?? [];
    if (from) {
      const onDelete = /onDelete: (\w+)/.exec(rest)?.[1] ?? (mark ? 'SetNull' : 'Restrict');
      const onUpdate = /onUpdate: (\w+)/.exec(rest)?.[1] ?? 'Cascade';
      yield `${table} FOREIGN KEY (${columns(from)}) REFERENCES nightshift.${target.table}(${target.columns(to)}) ${ACTIONS[onDelete]} ${ACTIONS[onUpdate]}`;
    }
    if (target) continue;
    const given = /@default\((.*?)\)(?= +@|$)/.exec(rest)?.[1] ?? 'none';
    const fallback =
      DEFAULTS[given] ?? given.replace(/^dbgenerated\("(.*)"\)$/, '$1').replace(/^"(.*)"$/, "'$1'");
    const sqlType = TYPES[/@db\.\S+/.exec(rest)?.[0] ?? type] + (mark === '[]' ? '[]' : '');
    yield `${table}.${column} ${sqlType} ${{ '?': 'null', '[]': 'list' }[mark] ?? 'required'} ${fallback}`;
    for (const [, kind] of rest.matchAll(/@(id|unique)\b/g)) yield index(kind, column);
  }
  for (const [, kind, list, options] of body.matchAll(/@@(id|unique|index)\(\[(.*?)\](.*)\)/g))
    yield index(kind, columns(list), options);
}

const CATALOG = `
  WITH own AS (
    SELECT oid, relname FROM pg_class
    WHERE relnamespace = 'nightshift'::regnamespace AND relkind = 'r' AND relname <> '_prisma_migrations')
  SELECT concat_ws(' ', relname || '.' || attname, format_type(atttypid, atttypmod),
           CASE WHEN attndims > 0 THEN 'list' WHEN attnotnull THEN 'required' ELSE 'null' END,
           coalesce(regexp_replace(pg_get_expr(adbin, adrelid), '(?<=^nextval).*|::\\w+$', ''), 'none')) AS line
  FROM own JOIN pg_attribute ON attrelid = own.oid AND attnum > 0 AND NOT attisdropped
  LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  UNION ALL SELECT replace(pg_get_indexdef(indexrelid), '"', '') FROM own JOIN pg_index ON indrelid = own.oid
  UNION ALL SELECT concat_ws(' ', relname, split_part(pg_get_constraintdef(c.oid), ' ON ', 1), confdeltype, confupdtype)
  FROM own JOIN pg_constraint c ON conrelid = own.oid AND contype = 'f'`;

test('the Prisma schema has the columns, defaults, indexes and references of the migrations', async () => {
  const models = readModels();
  const described = [...models.values()].flatMap((model) => [...describeModel(model, models)]);
  const db = await openDatabase(await createEmptyDatabaseUrl());
  // A role that is named like the schema has it on its path, and the catalog would leave it out.
  const { rows } = await db.transaction(async (tx) => {
    await tx.query(`SET LOCAL search_path = ''`);
    return tx.query(CATALOG);
  });
  expect(described).toContain('live_jobs.run_at timestamp(6) with time zone required none');
  expect(described.sort()).toEqual(rows.map((row) => row.line).sort());
});
