import type { ProfileRequest } from '../model/request/request.js';
import type { Profile, ProfileResult } from '../model/result/profile.js';
import { runGoverned, steps } from './run.js';

/** Statistics of every column, or rules that the data meets. It writes and records nothing. */
export async function profileDataset(request: ProfileRequest): Promise<ProfileResult> {
  let profile: Profile = {};
  const result = await runGoverned('profile', request, async (run) => {
    await steps.locateDataset(run);
    profile = await steps.profileColumns(run);
  });
  return { ...result, dryRun: undefined, ...profile };
}
