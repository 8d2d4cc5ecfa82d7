import { type Diff, diffContracts } from '../../formats/odcs/diff.js';
import { loadDocument } from '../../governance/catalogue.js';
import { describeContract } from '../../model/contract/contract.js';
import { configure } from '../../workers/config.js';
import { contractReference } from '../flags.js';
import { localVariable } from '../preflight.js';
import { EXIT, printable } from '../terminal/progress.js';

const linesOf = ({ from, to, changes, bump, neededVersion, isBumped }: Diff): string[] => [
  `${describeContract(from)} to ${describeContract(to)}`,
  ...changes.map(
    ({ subject, change, breaks }) =>
      `  ${subject}: ${change}${breaks.length ? ` [breaks ${breaks.join(' and ')}]` : ''}`,
  ),
  bump
    ? `This needs a ${bump} version bump, to ${neededVersion}${isBumped ? '' : `; ${to.version} is not enough`}.`
    : 'Nothing changed.',
];

export default async function diff(old: string, next: string, { json }: { json?: boolean }): Promise<number> {
  const load = (given: string) => loadDocument(configure().catalogue, contractReference(given), ['*']);
  const found = diffContracts(await load(old), await load(next), localVariable);
  console.log(json ? JSON.stringify(found, null, 2) : linesOf(found).map(printable).join('\n'));
  return found.breaking ? EXIT.blocked : EXIT.ok;
}
