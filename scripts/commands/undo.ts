import { userInfo } from 'node:os';
import type { UndoRequest, UndoResult } from '../../model/request/upkeep.js';
import { runWorkflows } from '../execute.js';
import { cancelled } from '../terminal/failure.js';
import { EXIT, printable } from '../terminal/progress.js';

type Options = Omit<UndoRequest, 'loadId'> & { json?: boolean };

export default async function undo(
  loadId: string,
  { json, by = userInfo().username, ...keys }: Options,
): Promise<number> {
  const [result] = await runWorkflows<UndoResult>('undo', [{ loadId, by, ...keys }]);
  if (!result) throw cancelled();
  const { changes, undone } = result;
  const lines = undone
    ? [...changes, `"${loadId}" was taken back by ${undone.by} at ${undone.at.replace(/\.\d+/, '')}.`]
    : ['A dry run, which changed nothing. Otherwise:', ...changes];
  console.log(json ? JSON.stringify(result, null, 2) : lines.map(printable).join('\n'));
  return EXIT.ok;
}
