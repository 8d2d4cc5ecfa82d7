import type { LoadRow } from '../../governance/tables.js';
import { placeName } from '../../model/paths.js';
import { BROKERS } from '../../model/request/endpoints.js';
import type { RunRequest } from '../../model/request/request.js';
import { shellWord } from '../../model/text.js';

/** The ledger's name for what the input goes into. It is stored, and so cannot change. */
export function feedOf(request: RunRequest): string {
  if (request.kind === 'batch') return JSON.stringify([request.loadId ?? request.batch.stream]);
  const { url, [BROKERS]: brokers = '' } = request.target?.options ?? {};
  return JSON.stringify([request.target?.format, placeName(request.target ?? {}), url || brokers]);
}

export const resetCommand = ({ stream, loadId }: Pick<LoadRow, 'stream' | 'loadId'>): string =>
  `weir reset ${shellWord(stream ?? loadId)}`;
