import { runLoad } from '../../dist/workflows/api.js';

export const nightly = (request) => runLoad(request);
