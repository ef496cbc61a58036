#!/usr/bin/env node
// The executable `nightshift`. The bundle has it as dist/cli/main.js.
import { runAsProcess } from './cli/process.js';
import { hurryDriver } from './db/driver.js';
import { createProgram } from './program.js';

hurryDriver();
await runAsProcess(createProgram());
