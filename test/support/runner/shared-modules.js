// Runs a test file outside Jest's sandbox, so that a worker loads src/ and the libraries only once.
//
// The sandbox loads and compiles them again for each file, and makes every use of a global slow.
// What is under test/ is still loaded afresh for each file, because it declares hooks as it loads.
import { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';

const require = createRequire(import.meta.url);
const TIMEOUT = Symbol.for('TEST_TIMEOUT_SYMBOL');
const EVENT_HANDLERS = Symbol.for('EVENT_HANDLERS');

// Jest replaces Node's way of writing a stack with one that knows only the sandbox's source maps.
const { prepareStackTrace } = Error;
process.setSourceMapsEnabled(true);
register('./import-hooks.js', import.meta.url);

// This loads Node's own fetch. Were the library undici loaded first, fetch would send through that
// for the rest of the worker's life, and a test would depend on which files had run before it.
new Headers();

let filesRun = 0;

/** Calls `run` with stand-ins for the environment and the runtime that Jest's test framework expects. */
export async function withSharedModules(config, sandbox, run) {
  const query = `?file=${++filesRun}`;
  const mocker = new sandbox.moduleMocker.constructor(globalThis);
  const timers = new sandbox.fakeTimersModern.constructor({ config, global: globalThis });
  const runtime = {
    requireModule: require,
    // The framework keeps the tests that have been declared in its own module.
    requireInternalModule(path) {
      delete require.cache[path];
      return require(path);
    },
    setGlobalsForRuntime() {
      globalThis.jestOfThisFile = createJest(mocker, timers);
    },
    unstable_shouldLoadAsEsm: () => true,
    unstable_importModule: (path) => import(pathToFileURL(path).href + query),
    enterTestCode() {},
    leaveTestCode() {},
  };

  const [env, exitCode] = [{ ...process.env }, process.exitCode];
  Error.prepareStackTrace = prepareStackTrace;
  try {
    return await run({ global: globalThis }, runtime);
  } finally {
    timers.dispose();
    mocker.restoreAllMocks();
    for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
    Object.assign(process.env, env);
    process.exitCode = exitCode;
    delete globalThis[TIMEOUT];
    delete globalThis[EVENT_HANDLERS];
  }
}

/** Mock functions, fake timers and `setTimeout`. Mocking a whole module takes the sandbox. */
function createJest(mocker, timers) {
  const methodsOf = (object) =>
    Object.getOwnPropertyNames(Object.getPrototypeOf(object))
      .filter((name) => !/^(_|constructor$)/.test(name))
      .map((name) => [name, object[name].bind(object)]);
  return {
    ...Object.fromEntries([...methodsOf(mocker), ...methodsOf(timers)]),
    setTimeout(ms) {
      globalThis[TIMEOUT] = ms;
    },
  };
}
