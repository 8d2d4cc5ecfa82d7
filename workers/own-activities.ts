import { activityInfo } from '@temporalio/activity';
import { REQUESTS } from '../model/request/request.js';
import { WORKFLOW_TYPES } from '../model/run/workflow-types.js';

type Activity = (...args: unknown[]) => unknown;

/** A user's workflow may call Weir's steps too. Those take a kind of run and a request, or the claim that the first gave. */
function isMeantForWeir(name: string, [first, second]: unknown[]): boolean {
  if (WORKFLOW_TYPES.includes(activityInfo().workflowType ?? '')) return true;
  if (name === 'resolveContract')
    return [...Object.keys(REQUESTS), 'reprocess'].includes(first as string) && typeof second === 'object';
  return typeof first === 'object' && first !== null && Object.keys(first).sort().join() === 'claim,loadId';
}

/** Histories fix the names of Weir's activities. Where a user's has the same, each call goes to the one that it is meant for. */
export function besideOwn(weirs: object, own: object = {}): object {
  const shared = Object.entries(weirs).map(([name, step]: [string, Activity]) => {
    const other = Object.hasOwn(own, name) ? (Reflect.get(own, name) as Activity) : undefined;
    return [name, other ? (...args: unknown[]) => (isMeantForWeir(name, args) ? step : other)(...args) : step];
  });
  return { ...own, ...Object.fromEntries(shared) };
}
