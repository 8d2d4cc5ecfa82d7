import {
  findPort,
  type Port,
  type Product,
  product as productSchema,
  type Side,
  withPort,
} from '../../formats/odps.js';
import { type CatalogueEntry, choose, find } from '../../governance/catalogue.js';
import type { Contract } from '../../model/contract/contract.js';
import { type Bump, bumped, parseReference } from '../../model/contract/versions.js';
import { BadRequest } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import type { PortReference } from '../../model/request/governance-keys.js';
import type { Draft, PortName } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import { shortId } from '../../spark/ids.js';
import type { Endpoint, EndpointRole, Resolver } from './locations.js';

const SIDES = { source: 'inputPorts', target: 'outputPorts' } as const;

export const portOf = (endpoint: Endpoint): PortReference | undefined =>
  ('input' in endpoint ? endpoint.input : undefined) ?? ('output' in endpoint ? endpoint.output : undefined);

const read = ({ document }: CatalogueEntry): Product => productSchema.parse(document.value);

/** Undefined for a product that is new, or so far only proposed by drafts of runs. */
async function findProduct({ catalogue, allowed }: Resolver, reference: string): Promise<Product | undefined> {
  const entries = await catalogue.versions('product', parseReference(reference).id);
  const isProposal = ({ version, status }: CatalogueEntry): boolean =>
    status === 'draft' && !allowed?.includes(status) && /-draft-[\da-f]+$/.test(version);
  return entries.every(isProposal) ? undefined : read(choose('product', entries, reference, allowed));
}

function contractOf(product: Product, sides: Side[], reference: string): string {
  const port = sides.flatMap((side) => findPort(product[side], reference) ?? [])[0];
  const names = sides.flatMap((side) => product[side] ?? []).map(({ name }) => name);
  if (port?.contractId) return `${port.contractId}@${port.version ? `==${port.version}` : 'latest'}`;
  const cause = port
    ? `names no contract at its port ${quote(reference)}`
    : `has no port ${quote(reference)}${suggest(reference, [...new Set(names)])}`;
  throw new BadRequest(`The product ${product.id}@${product.version} ${cause}`);
}

/** The endpoint's own contract, else that of the port which it reads from, else that of its port. */
export async function throughPort<Given extends Endpoint>(
  resolver: Resolver,
  role: EndpointRole,
  endpoint: Given,
): Promise<Given> {
  const wanted = portOf(endpoint);
  if (!wanted) return endpoint;
  const { product, port } = wanted.from ?? wanted;
  if (endpoint.contract && !wanted.from) return endpoint;
  const found = read(await find(resolver.catalogue, 'product', product, resolver.allowed));
  const own = wanted.from && (await findProduct(resolver, wanted.product));
  const isBound = own && findPort(own.inputPorts, wanted.port)?.contractId;
  const sides: Side[] = role === 'source' && !wanted.from ? ['inputPorts', 'outputPorts'] : ['outputPorts'];
  const offered = contractOf(found, sides, port);
  return {
    ...endpoint,
    contract: endpoint.contract ?? (isBound ? contractOf(own, ['inputPorts'], wanted.port) : offered),
  };
}

export interface Proposal {
  draft: Draft;
  document: { id: string; version: string };
}

export interface Ports {
  input?: PortName;
  output?: PortName;
  /** Products that lack a port, or have it with another contract. They stop the run. */
  proposals: Proposal[];
}

function portFor({ port, from }: PortReference, { id, version }: Contract): Port {
  const origin = from && { source_data_product: from.product, source_output_port: from.port };
  const customProperties = Object.entries(origin ?? {}).map(([key, value]) => ({
    property: `dc43.input.${key}`,
    value: parseReference(value).id,
  }));
  return { name: parseReference(port).id, version, contractId: id, ...(origin && { customProperties }) };
}

/** Holds the ports that a request names against the contracts that it uses. */
export async function checkPorts(
  resolver: Resolver,
  bump: Bump,
  uses: [EndpointRole, Endpoint | undefined, Contract | undefined][],
): Promise<Ports> {
  const ports = { proposals: [] } as Ports;
  const edits = new Map<string, { next: Product; changes: string[] }>();
  for (const [role, endpoint, contract] of uses) {
    const wanted = endpoint && portOf(endpoint);
    if (!wanted || !contract) continue;
    const { id } = parseReference(wanted.product);
    const port = portFor(wanted, contract);
    const side = SIDES[role];
    const product =
      (await findProduct(resolver, wanted.product)) ??
      ({ apiVersion: 'v1.0.0', kind: 'DataProduct', id, version: '0.0.0' } as Partial<Product> as Product);
    const isNamesake = ({ name }: Port): boolean => name === port.name;
    const namesakes = product[side]?.some(isNamesake) || wanted.from ? product[side] : product.outputPorts;
    ports[role === 'source' ? 'input' : 'output'] = { product: id, version: product.version, port: port.name };
    if (
      namesakes
        ?.filter(isNamesake)
        .some(({ contractId, version = port.version }) => contractId === port.contractId && version === port.version)
    )
      continue;
    const { next, changes } = edits.get(id) ?? { next: product, changes: [] };
    const change = `${side}.${port.name}: ${product[side]?.some(isNamesake) ? 'changed to' : 'added, with'} ${port.contractId}@${port.version}`;
    edits.set(id, { next: withPort(next, side, port), changes: [...changes, change] });
  }
  for (const [id, { next, changes }] of edits) {
    const version = `${bumped(next.version, bump)}-draft-${shortId(next.version, changes)}`;
    ports.proposals.push({
      draft: { kind: 'product', id, version, changes },
      document: { ...next, version, status: 'draft' } as Product,
    });
  }
  return ports;
}
