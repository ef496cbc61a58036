// What nightshift-core has in place of hooked-import.ts. It does without tsx, which is 12 MB.
export { importWithoutHooks as importFile } from './app-files.js';

export function prepareImports(): Promise<void> {
  return Promise.resolve();
}
