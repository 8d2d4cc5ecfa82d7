import type { Alert } from '../model/alerts/alert.js';

/** An alert as each kind of receiver takes it. None of them is given markup, so users' text stays text. */

export const alertLines = ({ lines, owner, command }: Pick<Alert, 'lines' | 'owner' | 'command'>): string[] => [
  ...lines,
  ...(owner ? [`Owner: ${owner}`] : []),
  ...(command ? [`Next: ${command}`] : []),
];

/** Slack reads `<!channel>` as a mention. */
const forSlack = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/** Slack has refused about 13,000 characters of blocks, and refuses a header of more than 150. */
function slackText(text: string, most: number): object {
  const escaped = forSlack(text);
  const cut = escaped.length > most ? `${escaped.slice(0, most - 1).replace(/&\w*$/, '')}…`.toWellFormed() : escaped;
  return { type: 'plain_text', text: cut, emoji: false };
}

export const slackMessage = (alert: Alert): object => ({
  text: forSlack(alert.title),
  mrkdwn: false,
  unfurl_links: false,
  blocks: [
    { type: 'header', text: slackText(alert.title, 150) },
    { type: 'section', text: slackText(alert.lines.join('\n'), 3000) },
    ...alertLines({ ...alert, lines: [] }).map((line) => ({ type: 'section', text: slackText(line, 3000) })),
  ],
});

/** A `TextBlock` would render Markdown. */
const textRun = (text: string, style = {}): object => ({
  type: 'RichTextBlock',
  inlines: [{ type: 'TextRun', text, ...style }],
});

export const teamsMessage = (alert: Alert): object => ({
  type: 'message',
  attachments: [
    {
      contentType: 'application/vnd.microsoft.card.adaptive',
      content: {
        type: 'AdaptiveCard',
        version: '1.4',
        body: [
          textRun(alert.title, { weight: 'Bolder', size: 'Medium' }),
          ...alertLines(alert).map((line) => textRun(line)),
        ],
      },
    },
  ],
});

/** PagerDuty keeps one alert for an incident, which ends with its last trouble. */
export function pagerDutyEvent(alert: Alert, routingKey: string): object {
  const { incident, event, troubles, title, dataset, at } = alert;
  const keys = { routing_key: routingKey, dedup_key: incident };
  if (event === 'resolved' && troubles.length === 0) return { ...keys, event_action: 'resolve' };
  const severity = event === 'test' ? 'info' : /unusual|warn/.test(troubles[0] ?? '') ? 'warning' : 'error';
  const about = { summary: title, source: 'weir', severity, timestamp: at, component: dataset, class: event };
  return {
    ...keys,
    event_action: 'trigger',
    payload: { ...about, custom_details: { details: alertLines(alert).join('\n') } },
  };
}

export const webhookEvent = ({ event, at, ...data }: Alert): object => ({ type: `weir.${event}`, timestamp: at, data });
