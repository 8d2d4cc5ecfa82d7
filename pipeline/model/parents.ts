import { columnKey } from '../../model/contract/contract.js';
import { quote, some } from '../../model/text.js';
import type { Asset } from './asset.js';

/** An asset that a foreign key could point to. */
export interface Candidate extends Pick<Asset, 'name' | 'kind'> {
  /** What describes its rows: its own contract, else that of a source which it takes as it is. */
  contract?: { id: string; file: string; objectNames: string[]; isOwn: boolean };
}

/** What is known of the other side of a foreign key. */
export interface OtherSide {
  /** The asset that has the key. */
  child: string;
  object: string;
  contract?: { id: string; file?: string; object: string };
  /** The key names its contract, so an asset with another one is not meant. */
  isQualified: boolean;
  /** A contract's server says where it is. */
  isPlaced: boolean;
}

export type Parent = { parent: string; off?: undefined } | { parent?: undefined; off: string };

const isAmong = (name: string, names: string[]): boolean => names.map(columnKey).includes(columnKey(name));

/** The asset of the key's contract and object. Failing that and a server, the one of the object's name. */
export function chooseParent(wanted: OtherSide, all: Candidate[]): Parent | undefined {
  const { child, object, contract: described, isQualified, isPlaced } = wanted;
  const isNamed = ({ name }: Candidate): boolean => isAmong(object, [name]);
  const matches: ((asset: Candidate) => unknown)[] = [
    ({ contract }) => described && contract?.id === described.id && isAmong(described.object, contract.objectNames),
    ({ contract }) => !isPlaced && !isQualified && contract && isAmong(object, [contract.id, ...contract.objectNames]),
    (asset) => !isPlaced && isNamed(asset) && !(isQualified && asset.contract) && !(described && asset.name === child),
  ];
  const preferences: ((asset: Candidate) => unknown)[] = [
    ({ name }) => name === child,
    ({ contract }) => contract?.isOwn,
    ({ contract }) => contract?.file === described?.file,
    ({ kind }) => kind === 'table',
    isNamed,
  ];
  const found = preferences.reduce(
    (left, prefers) => (left.some(prefers) ? left.filter(prefers) : left),
    matches.map((match) => all.filter(match)).find(({ length }) => length) ?? [],
  );
  const [first, second] = found;
  if (!second) return first && { parent: first.name };
  const names = some(found.map(({ name }) => quote(name)));
  return isPlaced
    ? undefined
    : { off: `several assets fit ${quote(object)}: ${names}. references.${object}.asset can pick one` };
}
