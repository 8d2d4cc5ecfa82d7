import { shorten } from '../../model/text.js';

export const EXIT = { ok: 0, blocked: 1, badRequest: 2, system: 3, interrupted: 130 } as const;

/** Calls back on the first Ctrl-C or SIGTERM. A second one ends the process at once. */
export function onInterrupt(callback: () => void): void {
  const signals = ['SIGINT', 'SIGTERM'] as const;
  let called = false;
  const first = (): void => {
    if (called) return;
    called = true;
    // npx passes on a Ctrl-C that the terminal has delivered too, so one arrives as two.
    setTimeout(() => signals.map((signal) => process.off(signal, first)), 500).unref();
    callback();
  };
  for (const signal of signals) process.on(signal, first);
}

/** Users' text may hold control characters, which a terminal would obey. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (control) =>
    JSON.stringify(control)
      .slice(1, -1)
      .replace(/\p{Cc}/u, '?'),
  );

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';

/** What the command is waiting for, on standard error. */
export class Progress {
  private readonly started = Date.now();
  private readonly noted = new Set<string>();
  private text = '';
  private timer?: NodeJS.Timeout;

  /** One line that a terminal redraws. A pipe does not get it. */
  readonly show = (text: string): void => {
    this.text = printable(text);
    if (process.stderr.isTTY) this.timer ??= setInterval(() => this.draw(), 100).unref();
  };

  /** A line that stays, once. */
  readonly note = (text: string): void => {
    if (this.noted.has(text)) return;
    this.noted.add(text);
    this.print(text);
  };

  print(text: string): void {
    this.erase();
    console.error(printable(text));
  }

  /** A step of setting up, which can take minutes and so goes to a pipe too. */
  readonly report = (text: string): void => (process.stderr.isTTY ? this.show(text) : this.note(text));

  stop(): void {
    this.erase();
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private erase(): void {
    if (this.timer) process.stderr.write('\r\x1b[K');
  }

  private draw(): void {
    const elapsed = Date.now() - this.started;
    const line = `${FRAMES[Math.floor(elapsed / 100) % FRAMES.length]} ${Math.floor(elapsed / 1000)}s ${this.text}`;
    process.stderr.write(`\r\x1b[K${shorten(line, (process.stderr.columns || 80) - 1)}`);
  }
}
