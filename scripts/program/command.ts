import { Command, type ErrorOptions } from 'commander';

/** A command with examples and a page of the manual, which its help and docs/reference/commands.md both show. */
export class WeirCommand extends Command {
  readonly examples: string[] = [];
  /** Within docs/. */
  page?: string;

  override createCommand(name?: string): WeirCommand {
    return new WeirCommand(name);
  }

  /** Such as "weir checks save". */
  fullName(): string {
    return this.parent instanceof WeirCommand ? `${this.parent.fullName()} ${this.name()}` : this.name();
  }

  example(line: string): this {
    this.examples.push(line);
    return this;
  }

  manual(page: string): this {
    this.page = page;
    return this;
  }

  /** The module loads only when the command runs, so that none starts slower for the sake of another. */
  runs<Args extends unknown[]>(load: () => Promise<{ default: (...args: Args) => Promise<number> }>): this {
    return this.action(async (...args: unknown[]) => {
      process.exitCode = await (await load()).default(...(args as Args));
    });
  }

  override helpInformation(...args: Parameters<Command['helpInformation']>): string {
    const examples = this.examples.map((line) => `  ${line}\n`).join('');
    const heading = this.parent ? 'Examples' : 'To start from a data file';
    return `${super.helpInformation(...args)}\n${heading}:\n${examples}${this.page ? `\nMore in docs/${this.page}\n` : ''}`;
  }

  override error(message: string, options?: ErrorOptions): never {
    this.showHelpAfterError(`Run "${this.fullName()} --help" for usage and examples.`);
    return super.error(message, options);
  }
}
