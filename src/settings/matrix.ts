export const matrixSettings = {};
