// Finds what a program written for one build's OpenAPI document would miss in another's.

const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];

const under = (step, losses) => losses.map((loss) => step + loss);

/** Gives a line for each loss. */
export function lostInApi(oldDocument, newDocument) {
  const compare = schemaComparer(oldDocument, newDocument);

  function compareContent(old = {}, now = {}, isInput) {
    return Object.entries(old).flatMap(([type, { schema }]) =>
      now[type] ? compare(schema, now[type].schema, isInput) : [` is no longer ${type}`],
    );
  }

  function compareParameters(olds = [], nows = []) {
    const among = (list, one) => list.find((it) => it.name === one.name && it.in === one.in);
    const lost = olds.flatMap((old) => {
      const now = among(nows, old);
      return under(` ${old.name}`, now ? compare(old.schema, now.schema, true) : [' is gone']);
    });
    const demanded = nows.filter((it) => it.required && !among(olds, it)?.required);
    return [...lost, ...demanded.map(({ name }) => ` ${name} is now required`)];
  }

  function compareOperations(old, now) {
    if (!now) return [' is gone'];
    const ways = ({ security = [] }) =>
      security.length > 0 ? security.flatMap(Object.keys) : ['anybody'];
    const refused = ways(old).filter(
      (way) => ![way, 'anybody'].some((it) => ways(now).includes(it)),
    );
    const successes = Object.keys(old.responses).filter((status) => status.startsWith('2'));
    return [
      ...(now.operationId === old.operationId ? [] : [' has another operationId']),
      ...refused.map((way) => ` no longer admits ${way}`),
      ...compareParameters(old.parameters, now.parameters),
      ...(now.requestBody?.required && !old.requestBody?.required ? [' now needs a body'] : []),
      ...under(' body', compareContent(old.requestBody?.content, now.requestBody?.content, true)),
      ...successes.filter((it) => !now.responses[it]).map((it) => ` no longer answers ${it}`),
      ...Object.entries(old.responses).flatMap(([status, { content }]) =>
        now.responses[status]
          ? under(` ${status}`, compareContent(content, now.responses[status].content, false))
          : [],
      ),
    ];
  }

  return Object.entries(oldDocument.paths).flatMap(([path, item]) =>
    Object.entries(item).flatMap(([method, old]) =>
      under(
        `${method.toUpperCase()} ${path}`,
        compareOperations(old, newDocument.paths[path]?.[method]),
      ),
    ),
  );
}

function schemaComparer(oldDocument, newDocument) {
  const open = new Set();

  /** The alternatives that a schema allows, each with one type at most. */
  function casesOf(schema, document) {
    if (schema.$ref) {
      const target = schema.$ref
        .split('/')
        .slice(1)
        .reduce((part, key) => part[key], document);
      return casesOf(target, document);
    }
    const alternatives = schema.anyOf ?? schema.oneOf;
    if (alternatives) return alternatives.flatMap((it) => casesOf(it, document));
    return [schema.type].flat().map((type) => ({ ...schema, type }));
  }

  /** An input must accept all that it did. An output must keep its fields, and may gain more. */
  function compare(old = {}, now = {}, isInput) {
    // A schema that contains itself is being compared further up.
    if (open.has(old)) return [];
    open.add(old);
    const [olds, nows] = [casesOf(old, oldDocument), casesOf(now, newDocument)];
    const covers = (wide, narrow) =>
      [undefined, narrow.type].includes(wide.type) ||
      (wide.type === 'number' && narrow.type === 'integer');
    const fits = (before, after) => (isInput ? covers(after, before) : covers(before, after));
    const lost = olds.flatMap((before) => {
      const [fewest] = nows
        .filter((after) => fits(before, after))
        .map((after) => compareCases(before, after, isInput))
        .sort((a, b) => a.length - b.length);
      return fewest ?? (isInput ? [` can no longer be ${before.type ?? 'anything'}`] : []);
    });
    const unforeseen = isInput ? [] : nows.filter((it) => !olds.some((old) => fits(old, it)));
    open.delete(old);
    return [...lost, ...unforeseen.map(({ type }) => ` can now be ${type ?? 'anything'}`)];
  }

  function compareCases(old, now, isInput) {
    const valuesOf = (it) => it.enum ?? ('const' in it ? [it.const] : undefined);
    const [allowed, stillAllowed] = [old, now].map(valuesOf);
    const [required = [], nowRequired = []] = [old.required, now.required];
    const lacking = (all, present) => all.filter((it) => !present.includes(it));
    return [
      ...(stillAllowed ? lacking(allowed ?? (isInput ? ['any value'] : []), stillAllowed) : []).map(
        (value) => ` can no longer be ${value}`,
      ),
      ...(isInput ? tighterBounds(old, now).map((key) => ` has a stricter ${key}`) : []),
      ...(isInput
        ? lacking(nowRequired, required).map((name) => `.${name} is now required`)
        : lacking(required, nowRequired).map((name) => `.${name} may now be absent`)),
      ...Object.entries(old.properties ?? {}).flatMap(([name, schema]) => {
        const after = now.properties?.[name];
        return under(`.${name}`, after ? compare(schema, after, isInput) : [' is gone']);
      }),
      ...['items', 'additionalProperties']
        .filter((key) => typeof old[key] === 'object')
        .flatMap((key) =>
          under('[]', now[key] === false ? [' is gone'] : compare(old[key], now[key], isInput)),
        ),
    ];
  }

  return compare;
}

function tighterBounds(old, now) {
  return [
    ...LOWER_BOUNDS.filter((key) => now[key] > (old[key] ?? -Infinity)),
    ...UPPER_BOUNDS.filter((key) => now[key] < (old[key] ?? Infinity)),
    ...['pattern', 'format'].filter((key) => now[key] !== undefined && now[key] !== old[key]),
  ];
}
