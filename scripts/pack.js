// `npm run pack -- FOLDER`: writes the tarballs of nightshift and nightshift-core, and prints their paths.
import { resolve } from 'node:path';

const given = process.argv.slice(2);
if (given.length !== 1 || given[0].startsWith('-')) {
  console.error('error: name the folder for the two tarballs, as in `npm run pack -- /tmp/out`');
  process.exit(2);
}
await import('./ensure-built.js');
// In a fresh clone, the bundler has only just been installed.
const { writeTarballs } = await import('./tarballs.js');
// npm runs a script in the checkout's root, and says where it was called.
const tarballs = await writeTarballs(resolve(process.env.INIT_CWD ?? '.', given[0]));
for (const path of Object.values(tarballs)) console.log(path);
