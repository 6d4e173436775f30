//! A tour of Terrace, from a first formula to a run beyond RAM.
//!
//! # A first formula
//!
//! Everything starts from a [`Context`]. Variables are numbers and need no declaration. The
//! operators give a [`Result`], since any of them may touch the disk, but they also accept one, so
//! a whole expression needs a single `?`.
//!
//! ```
//! let ctx = terrace::Context::new()?;
//! let (rain, sprinkler, wet) = (ctx.var(0)?, ctx.var(1)?, ctx.var(2)?);
//! let lawn = (&rain | &sprinkler)?.apply(terrace::Op::XNOR, &wet)?;
//!
//! assert_eq!(lawn.count(3)?, 4_u32.into());
//! assert!((&lawn & &wet & !&rain)?.entails(&sprinkler)?);
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! A [`Bdd`] is an immutable value. Cloning and negating it take constant time, and the context can
//! use its memory again once the last clone is dropped. Compare two with [`Bdd::equals`].
//!
//! # Constraints, and questions about their solutions
//!
//! [`Context::cube`], [`Context::clause`] and [`Context::cardinality`] build the usual
//! constraints, and [`Context::and_all`] combines many. A solution comes as its true variables.
//!
//! ```
//! # let ctx = terrace::Context::new()?;
//! let [petrol, diesel, electric, towbar, heat_pump] = [0, 1, 2, 3, 4];
//! let car = ctx.and_all([
//!     ctx.cardinality([petrol, diesel, electric], 1..=1)?,
//!     ctx.clause([(towbar, false), (electric, false)])?,
//!     ctx.clause([(heat_pump, false), (electric, true)])?,
//! ])?;
//! assert_eq!(car.count(5)?, 6_u32.into());
//!
//! let price = |option| [20, 23, 30, 1, 2][option as usize];
//! let towing = car.and(&ctx.var(towbar)?)?;
//! assert_eq!(towing.cheapest(0..5, price)?, Some((21, vec![petrol, towbar])));
//!
//! for order in car.sample(0..5, 10, 42)? {
//!     assert!(car.eval(|option| order.contains(&option))?);
//! }
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! See also [`Bdd::models`], [`Bdd::cubes`] and [`Bdd::weighted_count`].
//!
//! # Quantifiers and images
//!
//! [`Bdd::exists`] and [`Bdd::forall`] take any set of variables; give them all in one call.
//! [`Bdd::image`] takes a step along a transition relation. Here a counter of four bits adds two in
//! each step, so it reaches the even numbers.
//!
//! ```
//! # use terrace::Op;
//! # let ctx = terrace::Context::new()?;
//! let pairs = (0..4).map(|bit| (2 * bit, 2 * bit + 1)); // current and next, the lowest bit first
//! let (mut relation, mut carry) = (ctx.constant(true), ctx.constant(false));
//! for (bit, (current, next)) in pairs.clone().enumerate() {
//!     let (current, added) = (ctx.var(current)?, (carry | ctx.constant(bit == 1))?);
//!     relation = (relation & ctx.var(next)?.apply(Op::XNOR, &current.xor(&added)?))?;
//!     carry = (current & added)?;
//! }
//!
//! let mut reached = ctx.cube(pairs.clone().map(|(current, _)| (current, false)))?;
//! loop {
//!     let successors = reached.image(&relation, pairs.clone())?;
//!     if successors.entails(&reached)? {
//!         break;
//!     }
//!     reached = (reached | successors)?;
//! }
//! assert!(reached.equals(&!ctx.var(0)?)?);
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! # Families of sets
//!
//! A [`Zdd`] is a family of sets. It has no node for an element that no set has, which suits
//! solutions in which few variables are true.
//!
//! ```
//! # let ctx = terrace::Context::new()?;
//! let [soup, salad, fish, pasta, wine] = [0, 1, 2, 3, 4];
//! let starters = ctx.sets_of_size([soup, salad], ..=1)?;
//! let menus = starters.join(&ctx.family([vec![fish, wine], vec![pasta]])?)?;
//! assert_eq!(menus.count()?, 6_u32.into());
//! assert!(menus.onset([wine])?.contains([soup, fish, wine])?);
//! assert!(menus.project([soup, salad])?.equals(&starters)?);
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! [`Zdd::to_bdd`] and [`Bdd::to_zdd`] convert between the kinds. If a small state machine can
//! recognise your solutions, [`Context::unfold_zdd`] and [`Context::unfold_bdd`] build the diagram
//! in one sweep, with no intermediate ones.
//!
//! # The variable order
//!
//! The smallest variable is at the root, so the numbers that you choose decide the size: keep
//! variables that depend on each other close together. [`Bdd::rename`] moves a function to another
//! order, and [`Context::sift`] looks for a good one. It returns new diagrams, and the number that
//! each variable has in them.
//!
//! ```
//! # use terrace::Op;
//! # let ctx = terrace::Context::new()?;
//! let mut equal = ctx.constant(true);
//! for bit in 0..8 {
//!     equal = (equal & ctx.var(2 * bit)?.apply(Op::XNOR, &ctx.var(2 * bit + 1)?))?;
//! }
//! let word_by_word = equal.rename((0..16).map(|v| (v, v / 2 + v % 2 * 8)))?;
//! assert_eq!((equal.node_count(), word_by_word.node_count()), (24, 765));
//!
//! let (sifted, permutation) = ctx.sift([&word_by_word], &terrace::Sifting::new())?;
//! assert_eq!(sifted[0].node_count(), 24);
//! assert_eq!(permutation.get(0).abs_diff(permutation.get(8)), 1);
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! To reorder while a computation runs, let a [`Manager`] own the variables and the diagrams that
//! you keep. It sifts them when they have doubled.
//!
//! # Beyond RAM
//!
//! The same code runs when diagrams outgrow the memory budget: they move to a scratch file, and
//! operations stream through it. Here the bad order from above makes a diagram of 12 MiB in a budget
//! of 8 MiB.
//!
//! ```
//! # use terrace::{Context, Op};
//! let ctx = Context::builder().memory(8 << 20).scratch_limit(1 << 30).build()?;
//! let mut equal = ctx.constant(true);
//! for bit in 0..18 {
//!     equal = (equal & ctx.var(bit)?.apply(Op::XNOR, &ctx.var(18 + bit)?))?;
//! }
//! assert_eq!(equal.count(36)?, (1_u32 << 18).into());
//!
//! let stats = ctx.stats();
//! assert!(stats.bytes_spilled() > 0 && stats.peak_memory() <= ctx.memory_limit());
//!
//! # let dir = tempfile::tempdir().unwrap();
//! # let path = dir.path().join("equal.tdd");
//! equal.save(&path)?;
//! assert!(ctx.load_bdd(&path)?.equals(&equal)?);
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! For a long run:
//!
//! - Point [`ContextBuilder::scratch_dir`] at a fast disk, and drop diagrams that you no longer need.
//! - [`Context::predict`] bounds the memory of an operation before it runs, and [`Context::stats`]
//!   shows progress from another thread.
//! - [`Context::set_deadline`] and [`Context::cancel`] stop an operation. Like a full disk, they give
//!   an [`Error`], after which all diagrams and the context are still valid.

#[cfg(doc)]
use crate::{Bdd, Context, ContextBuilder, Error, Manager, Result, Zdd};
