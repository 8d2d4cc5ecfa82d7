/** `npm run test:soak` and `test:matrices` run the long tests whole. Any other run takes a sample of each. */
export const IS_SOAK = Boolean(process.env.WEIR_TEST_SOAK);
