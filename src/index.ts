export { asm } from './asm/asm.js';
export { compare } from './compare/compare.js';
export { doctor } from './doctor/doctor.js';
export { size } from './size/size.js';
export { CassayError } from './system/errors.js';

export type { Assembly, AssemblyOptions } from './asm/asm.js';
export type { AssemblyFunction, AssemblyLine, Remark } from './assembly/result.js';
export type { Behaviour, BehaviourVerdict, Counterexample, Proof } from './behaviour/result.js';
export type { CompareOptions } from './compare/request.js';
export type { BuildResult, Comparison, VariantResult } from './compare/result.js';
export type { Checkup } from './doctor/doctor.js';
export type { HiddenCost, Stack, SymbolRow } from './firmware/result.js';
export type { Footprint, Helper } from './footprint/result.js';
export type { SizeOptions } from './size/request.js';
export type { Size } from './size/result.js';
export type { Speed, SpeedVerdict } from './speed/result.js';
