import { literal, sql } from '../spark/sql.js';
import type { AssetResult } from './model/pipeline.js';
import { findLandedResult } from './resume.js';
import { findRows, type OpenPlan, type StoredAsset } from './stored-plan.js';

export type Previews = Record<string, Pick<AssetResult, 'data' | 'rejects'>>;

const MOST_ROWS = 1000;
const MOST_CHARACTERS = 300_000;

/** A number that JavaScript would round becomes text. */
const withExactNumbers = (json: string): string =>
  json.replace(/"(?:[^"\\]|\\.)*"|-?[\d.]{16,}(?![\d.E])/g, (token) =>
    token.startsWith('"') ||
    String(Number(token)) === token.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1') ||
    token.replace(/^[-0.]+|\.|0+$/g, '').length < 16
      ? token
      : `"${token}"`,
  );

async function readFirstRows(
  context: OpenPlan,
  asset: StoredAsset,
  isRejects: boolean,
): Promise<Record<string, unknown>[] | undefined> {
  const rows = (await findLandedResult(context.db, asset)) && (await findRows(context, asset, isRejects));
  if (!rows) return undefined;
  const texts = await context.spark.rows<{ json: string }>(
    sql`SELECT to_json(struct(*), map('ignoreNullFields', 'false')) AS json FROM (${rows} LIMIT ${literal(MOST_ROWS)})`,
  );
  let left = MOST_CHARACTERS / context.plan.assets.length / 2;
  return texts.flatMap(({ json }) => {
    left -= json.length;
    return left < 0 ? [] : JSON.parse(withExactNumbers(json));
  });
}

/** The first rows and rejects of each asset of a dry run. */
export async function readPreviews(context: OpenPlan): Promise<Previews> {
  const previews: Previews = {};
  for (const asset of context.plan.assets)
    previews[asset.name] = {
      data: await readFirstRows(context, asset, false),
      rejects: await readFirstRows(context, asset, true),
    };
  return previews;
}
