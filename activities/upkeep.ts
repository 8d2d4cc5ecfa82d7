import type { Services } from '../load/context/context.js';
import { withHeartbeat } from '../load/context/step.js';
import { maintainTables } from '../load/lifecycle/maintain.js';
import { undoLanded } from '../load/lifecycle/undo.js';
import { accepted } from '../model/errors.js';
import { parseInput } from '../model/parse-input.js';
import { undoRequest } from '../model/request/upkeep.js';
import type { UpkeepActivities } from './types.js';

export const upkeepActivities = (services: Services): UpkeepActivities => ({
  takeLoadBack: (request) =>
    withHeartbeat(async () => undoLanded(services, accepted(parseInput(undoRequest, request)))),
  maintainTables: (request) => withHeartbeat(() => maintainTables(services, request)),
});
