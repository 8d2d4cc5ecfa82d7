import { z } from 'zod';
import { parseReference, selectVersion } from '../model/contract/versions.js';
import { name, scalar } from './odcs/schema.js';
import { optional } from './reading.js';

/** The keys of an ODPS data product that Weir reads. The rest pass unread, and survive in drafts. */

const ports = optional(z.array(z.looseObject({ name, version: optional(name), contractId: optional(name) })));

export const product = z.looseObject({
  kind: optional(z.literal('DataProduct')),
  id: name,
  version: optional(name).transform((version) => version ?? '0.0.0'),
  status: optional(scalar),
  inputPorts: ports,
  outputPorts: ports,
});

export type Product = z.output<typeof product>;
export type Port = NonNullable<Product['inputPorts']>[number];
export type Side = 'inputPorts' | 'outputPorts';

/** dc43 leaves the `kind` out. */
export function isProduct(document: unknown): boolean {
  const { kind, inputPorts, outputPorts } = (document ?? {}) as Record<string, unknown>;
  return kind === 'DataProduct' || (kind === undefined && (inputPorts ?? outputPorts) !== undefined);
}

/** A name can have several versions, of which `name@selector` picks one. */
export function findPort(ports: Port[] = [], reference: string): Port | undefined {
  const { id, selector } = parseReference(reference);
  const namesakes = ports.filter(({ name }) => name === id);
  const version = selectVersion(
    namesakes.map(({ version = '' }) => version),
    selector,
  );
  return namesakes.find((port) => (port.version ?? '') === version);
}

/** The product with this port, in place of the one that its name stands for. */
export function withPort(given: Product, side: Side, port: Port): Product {
  const ports = given[side] ?? [];
  const old = findPort(ports, port.name);
  return { ...given, [side]: old ? ports.with(ports.indexOf(old), { ...old, ...port }) : [...ports, port] };
}
