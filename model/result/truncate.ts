import type { Report, Result } from './result.js';

const REPORT_BYTES = 200_000;

function fit<Item>(items: readonly Item[], bytes: number): Item[] {
  const encoder = new TextEncoder();
  let left = bytes;
  const end = items.findIndex((item) => {
    left -= encoder.encode(JSON.stringify(item)).length + 1;
    return left < 0;
  });
  return items.slice(0, end < 0 ? undefined : end);
}

function truncateReport<Given extends Report>(report: Given): Given {
  const sampled = fit(report.findings, REPORT_BYTES / 4);
  const bare = report.findings.slice(sampled.length).map((finding) => ({ ...finding, samples: [] }));
  const findings = fit([...sampled, ...bare], REPORT_BYTES);
  const omittedFindings = report.findings.length - findings.length;
  const notEnforced = fit(report.notEnforced, REPORT_BYTES / 8);
  const unlisted = report.notEnforced.length - notEnforced.length;
  if (unlisted) notEnforced.push({ rule: `${unlisted} more`, reason: 'the record lists them all' });
  const detected = report.detected && {
    ...report.detected,
    spellings: fit(report.detected.spellings, REPORT_BYTES / 8),
  };
  return {
    ...report,
    findings,
    notEnforced,
    ...(report.passed && { passed: fit(report.passed, REPORT_BYTES / 4) }),
    ...(detected && { detected }),
    ...(omittedFindings && { omittedFindings }),
  };
}

/** The result within what a Temporal payload holds. Samples go first, then findings; counts stay exact. */
export const truncateResult = <Given extends Result>(result: Given): Given => ({
  ...truncateReport(result),
  ...(result.source && { source: truncateReport(result.source) }),
  ...(result.draft && { draft: { ...result.draft, changes: fit(result.draft.changes, REPORT_BYTES / 8) } }),
});
