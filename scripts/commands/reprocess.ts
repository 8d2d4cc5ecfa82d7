import { resolve } from 'node:path';
import { present } from '../conclude.js';
import { runWorkflows } from '../execute.js';
import { contractReference } from '../flags.js';
import { flagKeys, type RunFlags } from '../request-file.js';

interface Options extends RunFlags {
  contract?: string;
  transform?: string;
}

export default async function reprocess(loadId: string, options: Options): Promise<number> {
  const given = options.contract === undefined ? undefined : contractReference(options.contract);
  const contract = typeof given === 'object' ? { file: resolve(given.file) } : given;
  return present(
    await runWorkflows('reprocess', [{ loadId, contract, transform: options.transform, ...flagKeys(options) }]),
    options,
  );
}
