import { statSync } from 'node:fs';
import type { ContractReference } from '../model/request/request.js';

/** A command's argument is a file if it looks like one, and otherwise names a contract of the catalogue. */
export const contractReference = (given: string): ContractReference =>
  /\.(ya?ml|json)$/i.test(given) || statSync(given, { throwIfNoEntry: false })?.isFile() ? { file: given } : given;
