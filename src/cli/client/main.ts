#!/usr/bin/env node
// The command of the package `cantus-client`. Packing it renames `cantus client` in every message.
import { runProgram } from '../program.js';
import { defineClient } from './index.js';

await runProgram('cantus-client', defineClient);
