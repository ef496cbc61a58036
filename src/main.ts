#!/usr/bin/env node
// The executable `nightshift`. The bundle has it as dist/cli/main.js.
import { runAsProcess } from './cli/process.js';
import { createProgram } from './program.js';

await runAsProcess(createProgram());
