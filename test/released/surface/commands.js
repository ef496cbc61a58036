// Finds what a script written for one build's command would miss in another's, by their `--help`.

/** Gives a line for each loss. */
export function lostInCommand(oldHelp, newHelp) {
  const [old, now] = [oldHelp, newHelp].map(parseHelp);
  const losses = old.names.filter((it) => !now.names.includes(it)).map((it) => `${it} is gone`);
  if (losses.length > 0) return losses;
  if (now.fewest > old.fewest) losses.push('it needs more arguments');
  if (now.most < old.most) losses.push('it takes fewer arguments');
  for (const [flag, value] of old.flags) {
    if (!now.flags.has(flag)) losses.push(`${flag} is gone`);
    else if (![value, 'optional'].includes(now.flags.get(flag)))
      losses.push(`${flag} ${value === 'none' ? 'needs a value' : 'takes its value otherwise'}`);
  }
  return losses;
}

function parseHelp(help) {
  const usage = /^Usage: nightshift(.*)/m.exec(help)?.[1] ?? '';
  const [names = '', ...words] = `nightshift${usage.replace(/^ (?!\[)/, ':')}`.split(' ');
  const positional = words.filter((it) => it !== '[options]');
  const flags = [...help.matchAll(/^ {2}(-[\w-]+)(?:, (--[\w-]+))?(?: ([<[]))?/gm)].flatMap(
    ([, first, second, bracket]) => {
      const value = { '<': 'required', '[': 'optional' }[bracket] ?? 'none';
      return [first, second].filter(Boolean).map((flag) => [flag, value]);
    },
  );
  return {
    names: names.replace('nightshift:', '').split('|'),
    fewest: positional.filter((it) => it.startsWith('<')).length,
    most: positional.some((it) => it.includes('...')) ? Infinity : positional.length,
    flags: new Map(flags),
  };
}
