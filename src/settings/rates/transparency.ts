export const transparencyRates = {};
