// Finds what a program written against one build's declarations would miss in another's.
//
// It walks both builds' types side by side, from the exports down, so neither the names of files
// nor the way in which a member is declared matters. Assignability alone would not do: it accepts
// the loss of an optional member, and refuses a class that has private ones.
import ts from 'typescript';

/** Who makes a value decides what may change: the package may give more, and may ask for less. */
const [GIVEN, TAKEN, EITHER] = ['given', 'taken', 'either'];
const OPPOSITE = { [GIVEN]: TAKEN, [TAKEN]: GIVEN, [EITHER]: EITHER };

/** One loss is reached by many paths, and the first few are enough to find it. */
const MAX_LOSSES = 10;
const { TypeFlags, SymbolFlags, ObjectFlags } = ts;

/** Gives a line for each loss. The two arguments are the `.d.ts` files of one entry point. */
export function lostTypes(oldFile, newFile) {
  const program = ts.createProgram([oldFile, newFile], {
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    strict: true,
    types: ['node'],
  });
  const checker = program.getTypeChecker();
  const compare = comparer(checker);
  const [before, after] = [oldFile, newFile].map((file) => {
    const exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file)),
    );
    const target = (it) => (it.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(it) : it);
    return new Map(exported.map((it) => [it.name, target(it)]));
  });
  if (before.size === 0) throw new Error(`${oldFile} exports nothing`);

  return [...before].flatMap(([name, old]) => {
    const now = after.get(name);
    const losses = [];
    if (old === now) return [];
    if (old.flags & SymbolFlags.Value) {
      if (!(now?.flags & SymbolFlags.Value)) return [`${name} is gone`];
      losses.push(...compare(checker.getTypeOfSymbol(old), checker.getTypeOfSymbol(now), GIVEN));
    }
    if (old.flags & SymbolFlags.Type) {
      if (!(now?.flags & SymbolFlags.Type)) return [`${name} is gone`];
      const declared = [old, now].map((it) => checker.getDeclaredTypeOfSymbol(it));
      losses.push(...compare(...declared, EITHER));
    }
    return [...new Set(under(name, losses))];
  });
}

const under = (step, losses) => losses.map((loss) => step + loss);
const isOptional = (member) => Boolean(member.flags & SymbolFlags.Optional);
const fileOf = (symbol) => symbol?.declarations?.[0]?.getSourceFile().fileName ?? '';
const modifiersOf = ({ valueDeclaration: it }) => (it ? ts.getCombinedModifierFlags(it) : 0);

/** No program can name a private member, or one whose key is a symbol of the package's own. */
const isHidden = (member) =>
  /^(#|__[#@])/.test(member.name) || modifiersOf(member) & ts.ModifierFlags.Private;

/** Prisma's client mirrors the tables, which are no part of the promise. */
const isGenerated = (type) => fileOf(type.aliasSymbol ?? type.symbol).includes('/generated/');

const isLibraryClass = (type) =>
  type.symbol?.flags & (SymbolFlags.Class | SymbolFlags.Interface) &&
  fileOf(type.symbol).includes('/node_modules/');

function comparer(checker) {
  const known = new Map();
  const text = (type) => checker.typeToString(type);
  const changed = (old, now) => [` was ${text(old)}, and is ${text(now)}`];
  const argumentsOf = (type) =>
    type.objectFlags & ObjectFlags.Reference ? checker.getTypeArguments(type) : [];

  function compare(old, now, role) {
    if (old === now || isGenerated(old)) return [];
    const key = `${old.id} ${now.id} ${role}`;
    if (!known.has(key)) {
      // A type that refers to itself is sound there unless it fails somewhere else.
      known.set(key, []);
      known.set(key, compareAnew(old, now, role).slice(0, MAX_LOSSES));
    }
    return known.get(key);
  }

  function compareAnew(old, now, role) {
    if (now.flags & (TypeFlags.Any | TypeFlags.Unknown))
      return role === GIVEN ? changed(old, now) : [];
    if (old.isUnion() || now.isUnion()) return compareUnions(old, now, role);
    if (old.isTypeParameter() && now.isTypeParameter()) {
      const [from, to] = [old, now].map((it) => it.getConstraint() ?? checker.getUnknownType());
      return compare(from, to, EITHER);
    }
    // What a conditional type gives depends on its arguments. Compiling old programs covers those.
    if (old.flags & TypeFlags.Instantiable && now.flags & TypeFlags.Instantiable)
      return compareLists(old.aliasTypeArguments ?? [], now.aliasTypeArguments ?? [], role);
    if (checker.isArrayLikeType(old) && checker.isArrayLikeType(now) && argumentsOf(old).length)
      return under('[]', compareLists(argumentsOf(old), argumentsOf(now), role));
    if (isLibraryClass(old) && old.symbol === now.symbol)
      return compareLists(argumentsOf(old), argumentsOf(now), role);
    const STRUCTURED = TypeFlags.Object | TypeFlags.Intersection;
    if (old.flags & STRUCTURED && now.flags & STRUCTURED && !isLibraryClass(old))
      return [...compareMembers(old, now, role), ...compareCalls(old, now, role)];
    const fits =
      role === GIVEN ? checker.isTypeAssignableTo(now, old) : checker.isTypeAssignableTo(old, now);
    return fits ? [] : changed(old, now);
  }

  function compareLists(olds, nows, role) {
    return olds.flatMap((old, index) => (nows[index] ? compare(old, nows[index], role) : []));
  }

  function compareUnions(old, now, role) {
    const [olds, nows] = [old, now].map((it) => (it.isUnion() ? it.types : [it]));
    const sameKind = (a, b) =>
      checker.getBaseTypeOfLiteralType(a).flags === checker.getBaseTypeOfLiteralType(b).flags;
    const lost = olds.flatMap((one) => {
      const [fewest] = nows.map((it) => compare(one, it, role)).sort((a, b) => a.length - b.length);
      if (fewest.length === 0) return [];
      // A result that is always there breaks no program that allowed for its absence.
      if (role !== TAKEN && one.flags & (TypeFlags.Undefined | TypeFlags.Null)) return [];
      const namesake = nows.find((it) => text(it) === text(one));
      return namesake ? compare(one, namesake, role) : [` can no longer be ${text(one)}`];
    });
    // Another state or another kind of object is an addition, but a null where there was none is not.
    const unforeseen =
      role === GIVEN ? nows.filter((it) => !olds.some((o) => sameKind(o, it))) : [];
    return [...lost, ...unforeseen.map((it) => ` can now be ${text(it)}`)];
  }

  function compareMembers(old, now, role) {
    const [olds, nows] = [old, now].map((type) => {
      const members = checker.getPropertiesOfType(type).filter((it) => !isHidden(it));
      return new Map(members.map((it) => [it.name, it]));
    });
    const lost = [...olds].flatMap(([name, before]) => {
      const after = nows.get(name);
      if (!after) return [`.${name} is gone`];
      if (role === TAKEN && isOptional(before) && !isOptional(after))
        return [`.${name} is now required`];
      const types = [before, after].map((it) => checker.getTypeOfSymbol(it));
      return under(`.${name}`, compare(...types, isInstance(old) ? GIVEN : role));
    });
    // A program gets an instance from its class, and so has to supply only what is abstract.
    const mustBeSupplied = (member) =>
      isInstance(now)
        ? modifiersOf(member) & ts.ModifierFlags.Abstract
        : role === TAKEN && !isOptional(member);
    const demanded = [...nows.values()].filter((it) => !olds.has(it.name) && mustBeSupplied(it));
    const indexed = checker.getIndexInfosOfType(old).flatMap(({ keyType, type }) => {
      const after = checker.getIndexTypeOfType(now, ts.IndexKind.String);
      const same = checker.getIndexInfosOfType(now).find((it) => it.keyType === keyType)?.type;
      return under('[key]', (same ?? after) ? compare(type, same ?? after, role) : [' is gone']);
    });
    return [...lost, ...demanded.map(({ name }) => `.${name} is new, and required`), ...indexed];
  }

  function isInstance(type) {
    const { objectFlags } = type.target ?? type;
    return Boolean(objectFlags & ObjectFlags.Class);
  }

  function compareCalls(old, now, role) {
    return [ts.SignatureKind.Call, ts.SignatureKind.Construct].flatMap((kind) =>
      checker.getSignaturesOfType(old, kind).flatMap((before) => {
        const [fewest = [' can no longer be called']] = checker
          .getSignaturesOfType(now, kind)
          .map((after) => compareSignatures(before, after, role))
          .sort((a, b) => a.length - b.length);
        return fewest;
      }),
    );
  }

  function compareSignatures(before, after, role) {
    if (role === GIVEN && after.minArgumentCount > before.minArgumentCount)
      return ['() needs more arguments'];
    const parameters = before.parameters.flatMap((parameter, index) => {
      if (!after.parameters[index]) return [`(${parameter.name}) is gone`];
      const types = [parameter, after.parameters[index]].map((it) => checker.getTypeOfSymbol(it));
      return under(`(${parameter.name})`, compare(...types, OPPOSITE[role]));
    });
    const [from, to] = [before, after].map((it) => it.getReturnType());
    // What a function such as `defineApp` hands back was made by its caller, and not by the package.
    const handsBack = (signature) =>
      signature.getReturnType().flags & TypeFlags.Object &&
      signature.parameters.some((it) => checker.getTypeOfSymbol(it) === signature.getReturnType());
    const isIgnored =
      (role !== TAKEN && from.flags & TypeFlags.Void) || (handsBack(before) && handsBack(after));
    return [...parameters, ...(isIgnored ? [] : under('()', compare(from, to, role)))];
  }

  return compare;
}
