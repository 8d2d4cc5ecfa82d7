import { predicatesOf } from '../../engine/validation/expectations.js';
import { asDlt, type DltOptions } from '../../formats/dlt.js';
import { accept } from '../../formats/document.js';
import { readContract } from '../../formats/odcs/contract.js';
import { loadDocument } from '../../governance/catalogue.js';
import { NO_CONTRACT } from '../../model/contract/contract.js';
import { valuesOf } from '../../model/text.js';
import { configure } from '../../workers/config.js';
import { acceptCheckFile, isCheckFile } from '../check-file.js';
import { contractReference, parseVariables } from '../flags.js';
import { localVariable } from '../preflight.js';
import { EXIT, printable } from '../terminal/progress.js';

interface Options extends DltOptions {
  object?: string;
  var?: string[];
  json?: boolean;
}

export default async function exportRules(given: string, options: Options): Promise<number> {
  const document = await loadDocument(configure().catalogue, contractReference(given), ['*']);
  const own = parseVariables(options.var);
  const contract = isCheckFile(document)
    ? { ...NO_CONTRACT, ...(await acceptCheckFile(document, own)) }
    : accept(
        document,
        readContract(document.value, {
          object: options.object,
          variables: (name) => valuesOf(own)(name) ?? localVariable(name),
        }),
      );
  const { expectations, left } = predicatesOf(contract);
  if (!options.json)
    for (const { rule, reason } of left) console.error(printable(`DLT cannot express ${rule}: ${reason}`));
  console.log(
    options.json ? JSON.stringify({ expectations, notExpressed: left }, null, 2) : asDlt(expectations, options),
  );
  return EXIT.ok;
}
