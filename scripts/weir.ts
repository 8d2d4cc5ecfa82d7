#!/usr/bin/env node
import { createRequire } from 'node:module';
import { CommanderError } from 'commander';
import { FailureType } from '../model/errors.js';
import { messageOf } from '../model/text.js';
import { answerFailure, failureOf } from './terminal/failure.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

// A reader such as `head` may close the pipe early.
process.stdout.on('error', () => {});

try {
  // The version needs none of the program's modules.
  if (process.argv[2] === '--version') console.log(version);
  else await (await import('./program/index.js')).createProgram(version).parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) {
    console.error(messageOf(error));
    process.exitCode = answerFailure(failureOf(error));
  } else if (error.exitCode !== 0) {
    process.exitCode = answerFailure({ type: FailureType.badRequest, message: error.message.replace(/^error: /, '') });
  }
}
