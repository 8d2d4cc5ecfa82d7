import XmlBuilder from 'fast-xml-builder';
import { describeContract } from '../model/contract/contract.js';
import type { Finding, Result } from '../model/result/result.js';

const detailsOf = ({ message, samples }: Finding): string =>
  [message, ...samples.map((sample) => JSON.stringify(sample))].join('\n');

function suiteOf({ contract, loadId, findings, passed = [], notEnforced }: Result) {
  const name = contract ? describeContract(contract) : loadId;
  const about = (rule: string) => ({ '@classname': name, '@name': rule });
  const testcase = [
    ...findings.map((finding) => ({
      ...about(finding.rule),
      ...(finding.severity === 'error'
        ? { failure: { '@message': finding.message, '#text': detailsOf(finding) } }
        : { 'system-out': `Warning: ${detailsOf(finding)}` }),
    })),
    ...passed.map(about),
    ...notEnforced.map(({ rule, reason }) => ({ ...about(rule), skipped: { '@message': `Not enforced: ${reason}` } })),
  ];
  const failures = findings.filter(({ severity }) => severity === 'error').length;
  const counts = { '@tests': testcase.length, '@failures': failures, '@errors': 0, '@skipped': notEnforced.length };
  return { '@name': name, ...counts, testcase };
}

/** A suite for each result, and a case for each of its rules. */
export function junitReport(results: Result[]): string {
  const testsuite = results.map(suiteOf);
  const total = (key: '@tests' | '@failures'): number => testsuite.reduce((sum, suite) => sum + suite[key], 0);
  const root = { '@name': 'weir', '@tests': total('@tests'), '@failures': total('@failures'), testsuite };
  const builder = new XmlBuilder({
    format: true,
    ignoreAttributes: false,
    attributeNamePrefix: '@',
    suppressEmptyNode: true,
    suppressBooleanAttributes: false,
  });
  // XML has no way to write most control characters.
  return builder
    .build({ '?xml': { '@version': '1.0', '@encoding': 'UTF-8' }, testsuites: root })
    .replace(/(?![\t\n\r])\p{Cc}|[\uFFFE\uFFFF]/gu, '\uFFFD');
}
