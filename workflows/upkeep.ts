import type { UpkeepActivities } from '../activities/types.js';
import type { MaintainRequest, MaintainResult, UndoRequest, UndoResult } from '../model/request/upkeep.js';
import { unwrapFailure } from './failures.js';
import { stepsFor } from './steps.js';

const rethrow = (error: unknown): Promise<never> => Promise.reject(unwrapFailure(error));

/** Takes back the rows and rejects of a load, or fails and names what is in the way. */
export function undoLoad(request: UndoRequest): Promise<UndoResult> {
  return stepsFor<UpkeepActivities>(request).takeLoadBack(request).catch(rethrow);
}

/** Compacts and vacuums the tables of a load or a stream, whose request it takes. */
export function maintainDataset(request: MaintainRequest): Promise<MaintainResult> {
  return stepsFor<UpkeepActivities>(request).maintainTables(request).catch(rethrow);
}
