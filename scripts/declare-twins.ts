import ts from 'typescript';
import { twinName } from '../runtime/core/twins.js';

type Member = ts.ClassElement | ts.TypeElement;

const hidden = ts.ModifierFlags.Private | ts.ModifierFlags.Protected | ts.ModifierFlags.Static;

function isTagged(node: ts.Node): boolean {
  return ts.getJSDocTags(node).some((tag) => tag.tagName.text === 'twins');
}

function membersOf(statement: ts.Statement): readonly Member[] {
  if (ts.isClassDeclaration(statement) || ts.isInterfaceDeclaration(statement)) return statement.members;
  return ts.isTypeAliasDeclaration(statement) && ts.isTypeLiteralNode(statement.type) ? statement.type.members : [];
}

/** A method, or a property that has a function's type or is tagged itself. */
function isCallable(member: Member): boolean {
  if (ts.isMethodDeclaration(member) || ts.isMethodSignature(member)) return true;
  if (!ts.isPropertyDeclaration(member) && !ts.isPropertySignature(member)) return false;
  return (member.type !== undefined && ts.isFunctionTypeNode(member.type)) || isTagged(member);
}

function twinsOf(members: readonly Member[], text: string): string {
  const declared = new Set(members.map((member) => member.name?.getText()));
  let twins = '';
  for (const member of members) {
    const { name } = member;
    if (!name || !ts.isIdentifier(name) || !isCallable(member)) continue;
    const twin = twinName(name.text);
    if (name.text.startsWith('_') || declared.has(twin) || ts.getCombinedModifierFlags(member) & hidden) continue;
    // A subclass defines only the camelCase name, so the twin of an abstract method is not abstract.
    const modifiers = text.slice(member.getStart(), name.getStart()).replace('abstract ', '');
    twins += text.slice(member.pos, member.getStart()) + modifiers + twin + text.slice(name.end, member.end);
  }
  return twins;
}

/** Copies each camelCase method of what is tagged `@twins`, with its comment and overloads, under its snake_case name. */
export function declareTwins(declarations: string): string {
  if (!declarations.includes('@twins')) return declarations;
  const file = ts.createSourceFile('twins.d.ts', declarations, ts.ScriptTarget.Latest, true);
  let result = declarations;
  for (const statement of file.statements.filter(isTagged).reverse()) {
    const members = membersOf(statement);
    const end = members.at(-1)?.end ?? 0;
    result = result.slice(0, end) + twinsOf(members, declarations) + result.slice(end);
  }
  return result.replace(/(\n *\*)?\n *\* @twins(?=\n)| @twins\b/g, '');
}
