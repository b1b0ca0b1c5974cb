import ts from 'typescript';
import { expect, it } from 'vitest';
import { type SourceFile, sources, syntaxOf } from './sources.js';

/** The classes that each realm has its own of. Jest shares Node's URL, AbortSignal and ArrayBuffer. */
const ofOneRealm =
  /^(Date|Uint8Array|Promise|Map|Set|Array|Object|Function|RegExp|(Aggregate|Range|Syntax|Type)?Error)$/;

/** The checks themselves, and two hot paths that ask only about what the runtime has made. */
const exempt = ['runtime/core/values.ts', 'runtime/execute/run.ts', 'runtime/codecs/source-text.ts'];

function bareChecksIn(source: SourceFile): string[] {
  return syntaxOf(source)
    .filter(ts.isBinaryExpression)
    .filter(({ operatorToken }) => operatorToken.kind === ts.SyntaxKind.InstanceOfKeyword)
    .filter(({ right }) => ofOneRealm.test(right.getText()))
    .map((node) => `${source.file}: ${node.getText()}`);
}

it('tells a built-in value with the checks of core/values.ts, which hold across realms', () => {
  const checked = sources.filter(({ file, text }) => file.startsWith('runtime/') && text.includes('instanceof'));
  expect(checked.filter(({ file }) => !exempt.includes(file)).flatMap(bareChecksIn)).toEqual([]);
});

it('would find a bare check', () => {
  expect(bareChecksIn({ file: 'a.ts', text: 'if (a instanceof Date || a instanceof Misfit) stop();' })).toHaveLength(1);
});
