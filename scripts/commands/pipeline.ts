import { accept, readDocument } from '../../formats/document.js';
import { FailureType } from '../../model/errors.js';
import { asMermaid, sortAssets } from '../../pipeline/model/graph.js';
import { present } from '../conclude.js';
import { acceptPipeline, runPipeline } from '../pipeline-file.js';
import { flagKeys, inFile, type RunFlags } from '../request-file.js';
import { EXIT } from '../terminal/exit.js';
import { describePipeline } from '../terminal/pipeline.js';

interface Options extends RunFlags {
  select?: string[];
  rows?: string;
  graph?: boolean;
}

export default async function pipeline(file: string, options: Options): Promise<number> {
  const { select, rows, graph, json } = options;
  const document = await readDocument(file);
  const keys = {
    ...flagKeys(options, (document.value as { variables?: object } | null)?.variables),
    ...(select && { select }),
    ...(rows && { rows: (await readDocument(rows)).value }),
  };
  if (graph) {
    console.log(asMermaid(accept(document, sortAssets(acceptPipeline(document, keys)))));
    return EXIT.ok;
  }
  const result = await runPipeline(document, keys).catch(inFile(file));
  if (!result) return present([undefined], options);
  console.log(json ? JSON.stringify(result, null, 2) : describePipeline(result));
  if (!result.failure) return result.status === 'block' ? EXIT.blocked : EXIT.ok;
  return result.failure === FailureType.badRequest ? EXIT.badRequest : EXIT.system;
}
