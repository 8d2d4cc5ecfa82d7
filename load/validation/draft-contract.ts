import { findBreaches } from '../../engine/validation/breaches.js';
import { type Validation, validate } from '../../engine/validation/validate.js';
import { parseText } from '../../formats/document.js';
import { readContract } from '../../formats/odcs/contract.js';
import { type Drift, loosened, withChangeLog } from '../../formats/odcs/draft.js';
import type { OdcsNode } from '../../formats/odcs/loosen.js';
import { findDocument } from '../../governance/records.js';
import type { Breach } from '../../model/contract/breach.js';
import { contractChanges, describeChange } from '../../model/contract/changes.js';
import type { Contract } from '../../model/contract/contract.js';
import { withOverrides } from '../../model/contract/overrides.js';
import { bumped } from '../../model/contract/versions.js';
import type { Draft } from '../../model/result/result.js';
import { shortId } from '../../spark/ids.js';
import { typeText } from '../../spark/types.js';
import type { LoadContext } from '../context/context.js';
import type { Contracts } from '../context/journal.js';
import { resolverOf } from '../request/resolve-request.js';
import type { LoadValidation } from './run-validation.js';

/** A wider type can bring values to light that break other rules. */
const MOST_ROUNDS = 8;

async function findDrift({ workspace }: LoadContext, inspection: Validation): Promise<Drift> {
  const { report, rowScan } = inspection;
  const columns = rowScan?.plan.columns ?? [];
  const isAbsent = (name: string): boolean =>
    report.findings.some(({ rule, severity }) => rule === `${name}.present` && severity === 'error');
  // A type that leaves the format of the values in doubt does not accept them.
  const doubts = report.findings.flatMap(({ rule, column }): Breach[] =>
    rule === 'readable' && column !== undefined && !rowScan
      ? [
          {
            statement: { name: rule, severity: 'error', members: [[column]], check: { kind: 'type', expected: '' } },
            failedRows: 0,
          },
        ]
      : [],
  );
  return {
    read: report.rows.read,
    breaches: [...doubts, ...(await findBreaches(workspace, inspection))],
    absent: columns.filter(({ name }) => isAbsent(name)).map(({ name }) => name),
    extra: columns
      .filter(({ published }) => !published)
      .map(({ name, type }) => ({ name, physicalType: typeText(type) })),
  };
}

const causesOf = ({ breaches, absent, extra }: Drift): string[] => [
  ...breaches.map(({ statement }) => statement.name),
  ...absent,
  ...extra.map(({ name }) => name),
];

/**
 * Stores a contract that accepts the data, which each round proves by a scan. Its version follows from the broken
 * rules, so the same violation finds its draft again, and at most loosens that further.
 */
export async function draftContract(
  context: LoadContext,
  contracts: Contracts,
  validated: LoadValidation,
): Promise<Draft | undefined> {
  const { services, db, request, workspace } = context;
  const { role, settings, rowScan } = validated;
  const base = role && contracts[role];
  if (!role || !base?.id || !settings || !rowScan) return undefined;
  let drift = await findDrift(context, validated);
  if (causesOf(drift).length === 0) return undefined;

  const read = (document: unknown): Contract | undefined => {
    const checked = readContract(document, { object: base.object, variables: resolverOf(services, request).variable });
    return checked.problems ? undefined : checked.value;
  };
  const unchecked = new Set(base.notEnforced.map(({ rule }) => rule));
  const driftUnder = async (document: OdcsNode, round: number): Promise<Drift | undefined> => {
    const contract = read(document);
    const rules =
      contract?.rules.filter(({ name, check }) => check.kind !== 'references' || !unchecked.has(name)) ?? [];
    const name = `draft-${shortId(round, document)}-`;
    return (
      contract &&
      findDrift(
        context,
        await validate(workspace, rowScan.plan.snapshot, withOverrides({ ...contract, rules }, request, role), {
          ...settings,
          name,
          keepsRejects: false,
          samples: 0,
        }),
      )
    );
  };

  const version = `${bumped(base.version, request.bump ?? 'minor')}-draft-${shortId(base.version, base.object, causesOf(drift).sort())}`;
  const earlier = (await services.catalogue.versions('contract', base.id)).find((entry) => entry.version === version);
  const original = parseText(base.id, await findDocument(db, contracts.hashes[role] ?? '')).value as OdcsNode;
  let document = (earlier?.document.value ?? original) as OdcsNode;
  // One that a steward has made active, or otherwise ruled on, is no longer ours to change.
  if (earlier)
    drift = (earlier.status === 'draft' && (await driftUnder(document, 0))) || {
      ...drift,
      breaches: [],
      absent: [],
      extra: [],
    };
  for (let round = 1; causesOf(drift).length; round++) {
    document = loosened(document, base.object, drift);
    const next = round <= MOST_ROUNDS && (await driftUnder(document, round));
    if (!next) return undefined;
    drift = next;
  }
  const changes = contractChanges(base.object ?? base.id, read(original) ?? base, read(document) ?? base).map(
    describeChange,
  );
  const isStored = !context.policy.persists || document === earlier?.document.value;
  const location = isStored
    ? earlier?.document.file
    : await services.catalogue.save('contract', withChangeLog(document, base, version, changes));
  return { kind: 'contract', id: base.id, version, location, changes };
}
