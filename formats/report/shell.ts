import { type Html, html } from './html.js';

const STYLE = html`<style>
  :root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --ink: #1b2330; --soft: #566173; --line: #dde2ea;
    --ok: #17785a; --warn: #9a6200; --block: #c0362c; --idle: #667085; }
  @media (prefers-color-scheme: dark) { :root { --page: #11151c; --card: #1b212b; --ink: #e8ecf2; --soft: #a3aebf;
    --line: #333d4c; --ok: #4cc79c; --warn: #f0b64e; --block: #ff8478; --idle: #98a2b3; } }
  * { box-sizing: border-box; }
  body { margin: 0; background: var(--page); color: var(--ink); font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
  main { max-width: 56rem; margin: auto; padding: 1.5rem 1rem; }
  header, section { margin-bottom: 1rem; padding: 1.25rem; background: var(--card); border: 1px solid var(--line); border-radius: 0.6rem; }
  header { border-left: 0.4rem solid var(--tone); }
  h1 { margin: 0; font-size: 1.6rem; line-height: 1.25; }
  h2 { margin: 0 0 0.75rem; font-size: 1.1rem; }
  p { margin: 0.35rem 0; }
  small, .soft, th, dt { color: var(--soft); font-weight: normal; }
  .ok { --tone: var(--ok); } .warn, .warning, .waiting { --tone: var(--warn); }
  .block, .error, .failed { --tone: var(--block); } .skipped, .cancelled, .running { --tone: var(--idle); }
  .toned { color: var(--tone); font-weight: 600; }
  .figures { display: flex; flex-wrap: wrap; gap: 0.25rem 2rem; margin: 0.5rem 0; }
  .figures b { display: block; font-size: 1.6rem; line-height: 1.2; color: var(--tone); }
  svg { display: block; }
  rect { fill: var(--tone, var(--line)); }
  .range { fill: var(--soft); opacity: 0.25; }
  .node rect { fill: var(--card); stroke: var(--tone); stroke-width: 2; }
  .node text { fill: var(--ink); font-size: 14px; } .node text + text { fill: var(--tone); font-size: 12px; }
  path { fill: none; stroke: var(--soft); stroke-width: 1.5; }
  article { padding: 0.75rem 0; border-top: 1px solid var(--line); }
  .scrolls { overflow-x: auto; }
  table { margin-top: 0.5rem; border-collapse: collapse; font-size: 0.875rem; overflow-wrap: break-word; }
  th, td { max-width: 24rem; padding: 0.15rem 1.25rem 0.15rem 0; text-align: left; vertical-align: top; white-space: pre-wrap; }
  summary { cursor: pointer; padding: 0.25rem 0; }
  dl { display: grid; grid-template-columns: auto 1fr; gap: 0.2rem 1.25rem; margin: 0; }
  dt { overflow-wrap: normal; } dd { margin: 0; }
</style>`;

export const card = (title: string, body: Html): Html => html`<section><h2>${title}</h2>${body}</section>`;

export const htmlTable = (header: string[], rows: (Html | string)[][]): Html => html`<div class="scrolls"><table>
  <tr>${header.map((cell) => html`<th>${cell}</th>`)}</tr>
  ${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</table></div>`;

/** One page that needs no network, and whose policy lets nothing run. */
export const page = (title: string, body: Html): string =>
  html`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <title>${title}</title>${STYLE}</head><body><main>${body}</main></body></html>`.markup;
