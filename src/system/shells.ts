import { randomUUID } from 'node:crypto';
import { quote } from 'shlex';
import { throwIfCancelled } from './errors.js';
import { Child, MIB, type Ending } from './process.js';

export interface Errand {
  program: string;
  args: readonly string[];
  folder: string;
  /** Beside those of all errands. */
  env: Record<string, string>;
  milliseconds: number;
}

const TEXT_KEPT = MIB;

class Shell {
  isOver = false;
  private readonly child: Child;
  private readonly mark = randomUUID();
  private readonly closing = new RegExp(`${this.mark} (\\d+)\\n$`);
  private text = '';
  private finish?: (ending: Ending) => void;

  constructor(env: NodeJS.ProcessEnv, signal: AbortSignal) {
    this.child = new Child({ program: 'sh', args: [], env, signal }, (chunk) => this.hear(chunk.toString()));
    void this.child.ended.then((ending) => {
      this.isOver = true;
      this.finish?.({ ...ending, status: null, stderr: this.text });
    });
  }

  async run({ program, args, folder, env, milliseconds }: Errand): Promise<Ending> {
    const variables = Object.entries(env).map(([name, value]) => `${name}=${quote(value)}`);
    const command = [...variables, ...[program, ...args].map(quote)].join(' ');
    const timer = setTimeout(() => this.child.stop('time'), milliseconds);
    this.text = '';
    this.child.write(Buffer.from(`{ cd ${quote(folder)} && ${command}; } </dev/null 2>&1; echo "${this.mark} $?"\n`));
    const ending = await new Promise<Ending>((resolve) => (this.finish = resolve));
    clearTimeout(timer);
    return ending;
  }

  private hear(text: string): void {
    const all = this.text + text;
    const closed = this.closing.exec(all.slice(-2 * this.mark.length));
    // Past the limit, only enough of the end is kept to see the mark.
    this.text = all.length > TEXT_KEPT ? all.slice(0, TEXT_KEPT / 2) + all.slice(-2 * this.mark.length) : all;
    if (closed)
      this.finish?.({ status: Number(closed[1]), killedBy: null, stderr: this.text.slice(0, -closed[0].length) });
  }
}

/**
 * Runs tools by the thousand. Forking Node takes about as long as compiling a small file, so small shells that stay
 * alive do the forking. All that a tool prints comes as `stderr`. The shells end when the signal is aborted.
 */
export class Shells {
  private readonly idle: Shell[] = [];

  constructor(
    private readonly env: NodeJS.ProcessEnv,
    private readonly signal: AbortSignal,
  ) {}

  async run(errand: Errand): Promise<Ending & { ok: boolean }> {
    throwIfCancelled(this.signal);
    const waiting = this.idle.pop();
    const shell = waiting && !waiting.isOver ? waiting : new Shell(this.env, this.signal);
    const ending = await shell.run(errand);
    this.idle.push(shell);
    throwIfCancelled(this.signal);
    return { ...ending, ok: ending.status === 0 };
  }
}
