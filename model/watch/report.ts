import type { NotEnforced } from '../contract/contract.js';
import { datasetFinding, type Finding, type Report, UNUSUAL } from '../result/result.js';
import { count, grouped, quote, some } from '../text.js';
import { type JudgedFigure, LEAST_LOADS } from './judge.js';

const digits = new Intl.NumberFormat('en', {
  maximumSignificantDigits: 4,
  roundingPriority: 'morePrecision',
  maximumFractionDigits: 0,
});
const share = new Intl.NumberFormat('en', { style: 'percent', maximumFractionDigits: 1 });

function describeFigure({ metric, column = '', value, low = 0, high = 0 }: JudgedFigure): string {
  const range = ({ format }: Intl.NumberFormat): string => `${format(low)} to ${format(high)}`;
  switch (metric) {
    case 'rows':
      return `The load has ${count(value, 'row')}, where ${grouped(low)} to ${grouped(high)} were expected.`;
    case 'rejects':
      return `${share.format(value)} of the rows are rejected, where ${range(share)} were expected.`;
    case 'nulls':
      return `${quote(column)} is NULL in ${share.format(value)} of the rows, where ${range(share)} were expected.`;
    case 'mean':
      return `The mean of ${quote(column)} is ${digits.format(value)}, where ${range(digits)} was expected.`;
  }
}

const findingOf = (figure: JudgedFigure): Finding =>
  datasetFinding(`${UNUSUAL}${figure.metric}`, 'warning', describeFigure(figure), figure.column);

function unjudged(all: JudgedFigure[]): NotEnforced[] {
  const young = all.filter(({ low }) => low === undefined);
  return [...new Set(young.map(({ metric }) => metric))].map((metric) => {
    const own = young.filter((figure) => figure.metric === metric);
    const loads = own.reduce((most, figure) => Math.max(most, figure.loads), 0);
    const columns = own.flatMap(({ column }) => (column === undefined ? [] : quote(column)));
    const reason = `too little history to judge${columns.length ? ` ${some(columns, 3)}` : ''}: ${loads} of ${LEAST_LOADS} loads`;
    return { rule: `${UNUSUAL}${metric}`, reason };
  });
}

const MOST_SHOWN = 20;

/** The report with a warning for each unusual figure. */
export function withFigures(report: Report, at: string, all: JudgedFigure[]): Report {
  const unusual = all.filter(({ isUnusual }) => isUnusual);
  const ofColumns = unusual.filter(({ column }) => column !== undefined).slice(0, MOST_SHOWN);
  return {
    ...report,
    findings: [...report.findings, ...unusual.map(findingOf)],
    notEnforced: [...report.notEnforced, ...unjudged(all)],
    watch: { at, figures: [...all.filter(({ column }) => column === undefined), ...ofColumns] },
  };
}
