export const ours = 'Tablewright';
export const floor = 'bare driver';

export interface Figure {
  readonly median: number;
  /** Half the distance between the quartiles, as a share of the median. */
  readonly spread: number;
  /** The median processor time of the contender's own process, in the same unit. */
  readonly cpu?: number;
}

/** At most `times` the figure of a contender or of the best peer; or else that many of the unit. */
export interface Target {
  readonly times: number;
  readonly of?: string;
}

export interface Result {
  readonly work: string;
  readonly unit: string;
  readonly figures: Readonly<Record<string, Figure>>;
  readonly target?: Target | undefined;
}

export const bestPeer = 'best peer';

function quantile(sorted: readonly number[], share: number): number {
  const at = (sorted.length - 1) * share;
  const [below = 0, above = 0] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return below + (above - below) * (at % 1);
}

export function figureOf(samples: readonly number[]): Figure {
  const sorted = samples.toSorted((a, b) => a - b);
  const median = quantile(sorted, 0.5);
  return { median, spread: median && (quantile(sorted, 0.75) - quantile(sorted, 0.25)) / 2 / median };
}

/** A result that has only our own figure. */
export function alone(work: string, unit: string, value: number, limit?: number): Result {
  return { work, unit, figures: { [ours]: figureOf([value]) }, target: limit ? { times: limit } : undefined };
}

/** Measures the contenders in turn, starting each round with the next one. */
export async function inTurn<T>(
  names: readonly string[],
  rounds: number | ((name: string) => number),
  measure: (name: string) => Promise<T>,
): Promise<Record<string, T[]>> {
  const samples = Object.fromEntries(names.map((name): [string, T[]] => [name, []]));
  const roundsOf = typeof rounds === 'number' ? () => rounds : rounds;
  for (let round = 0; names.some((name) => round < roundsOf(name)); round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length] as string;
      if (round < roundsOf(name)) samples[name]?.push(await measure(name));
    }
  }
  return samples;
}

export function figuresOf<T>(samples: Record<string, T[]>, pick: (sample: T) => number): Record<string, Figure> {
  return Object.fromEntries(Object.entries(samples).map(([name, list]) => [name, figureOf(list.map(pick))]));
}

export function bestPeerIn({ figures }: Result): [name: string, figure: Figure] | undefined {
  return Object.entries(figures)
    .filter(([name]) => !name.startsWith(ours) && name !== floor)
    .sort(([, a], [, b]) => a.median - b.median)[0];
}

/** Our figure in the terms of the target. */
export function reached(result: Result): number {
  const { figures, target } = result;
  const base = target?.of === bestPeer ? bestPeerIn(result)?.[1] : figures[target?.of ?? ''];
  return (figures[ours] as Figure).median / (base?.median ?? 1);
}

export function shown(value: number): string {
  return value >= 1000 ? Math.round(value).toLocaleString('en') : String(Number(value.toPrecision(3)));
}

/** The target, what was reached, and whether that meets it. */
export function verdictOf(result: Result): [target: string, outcome: string, met: boolean] | undefined {
  const { target, unit } = result;
  if (!target) return undefined;
  const value = reached(result);
  const met = value <= target.times;
  if (!target.of) return [`${shown(target.times)} ${unit}`, '', met];
  return [`${target.times} × ${target.of}`, `${value.toFixed(2)} ×`, met];
}

export function print(result: Result): void {
  const { work, unit, figures } = result;
  const [base, baseFigure] = figures[floor] ? [floor, figures[floor]] : (bestPeerIn(result) ?? []);
  const [target, outcome, met] = verdictOf(result) ?? [];
  console.log(
    `\n${work}${target ? `  [target ${target}: ${met ? 'met' : 'MISSED'}${outcome && `, ${outcome}`}]` : ''}`,
  );
  for (const [name, { median, spread, cpu }] of Object.entries(figures)) {
    const cells = [
      name.padEnd(18),
      `${shown(median)} ${unit}`.padStart(12),
      (spread ? `±${Math.round(spread * 100)}%` : '').padEnd(5),
      baseFigure ? `${(median / baseFigure.median).toFixed(2)} × ${base}`.padStart(22) : '',
      cpu ? `cpu ${shown(cpu)} ${unit}` : '',
    ];
    console.log(`  ${cells.join('  ').trimEnd()}`);
  }
}
