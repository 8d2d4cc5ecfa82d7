/** `npm run test:soak` runs the long matrices whole. Any other run takes a sample of each. */
export const IS_SOAK = Boolean(process.env.WEIR_TEST_SOAK);
