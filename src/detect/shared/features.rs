//! What the verdict and the depth model are given. A feature that was not measured is NaN.

/// Declares the struct, with its fields' names and values in one order.
macro_rules! features {
    ($(#[$about:meta])* $type:ident { $($(#[$doc:meta])* $name:ident,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug)]
        pub struct $type {
            $($(#[$doc])* pub $name: f32,)*
        }

        impl $type {
            pub const NAMES: [&str; [$(stringify!($name)),*].len()] = [$(stringify!($name)),*];
            pub const MISSING: Self = Self { $($name: f32::NAN,)* };

            pub fn values(&self) -> [f32; Self::NAMES.len()] {
                [$(self.$name),*]
            }

            #[cfg(test)]
            #[allow(dead_code, reason = "only some of the structs are built in tests")]
            pub fn from_values([$($name),*]: [f32; Self::NAMES.len()]) -> Self {
                Self { $($name),* }
            }
        }
    };
}

features! {
    /// Times are in periods, and a level in decibels is over the clutter unless it says otherwise.
    Features {
        /// The log-odds of the network's heat, by each head. A head that has looked and found no peak gives -3.5.
        network_early,
        network_late,
        /// The sum of the heat around the peak.
        network_mass,
        /// The log-odds of a flat top, and of a bar in a row.
        network_flat,
        network_bar,
        /// The highest heat of another candidate in the three periods above, in those below, and close beside.
        network_above,
        network_below,
        network_beside,
        /// The scan's best score here, whoever proposed the candidate, and in the three periods above and below.
        scan,
        scan_above,
        scan_below,
        /// How far the fitted ln(index) is from that of the scan's best curve.
        scan_slowing,
        /// 1 if the scan proposed it in its first look; and in its second, once found objects had been taken out.
        scan_first,
        scan_second,
        /// The CUSUM's peak along the curve, over its threshold.
        cusum,
        /// HANOVA's mean score over the apex.
        cusum_score,
        /// The log-odds of the prescreener's score.
        rbf,
        /// The matched filter's statistic, and that less the threshold that clutter seldom passes.
        anmf,
        anmf_margin,
        /// The L1 distance to the template.
        template,
        /// The phase coherence of the weaker limb, and of the whole curve.
        coherence,
        coherence_whole,
        /// The weaker limb's level, its sum in standard deviations of the clutter's, and its moveout.
        limb_db,
        limb_significance,
        limb_moveout,
        /// How far the limbs go on upward past the apex, as they do where two other curves cross.
        limb_arms_db,
        /// The share of the curve that lies on the line.
        limb_share,
        /// The coherence along the far wider curve that an echo through the air would draw from this apex.
        limb_air_coherence,
        /// The logarithms of the apex's time plus one, of the fitted index, and of that logarithm's sigma.
        fit_log_time,
        fit_log_index,
        fit_log_sigma,
        /// How far the fit moved from the network's apex: in ground wavelengths, in periods, and in ln(index).
        fit_shift,
        fit_delay,
        fit_slowing,
        /// The fitted ln(index) against the soil's, in sigmas.
        fit_surprise,
        /// The echo's frequency, in the direct wave's.
        fit_frequency,
        /// The level at the apex, in the sharpened view and in the plain one, and from there to three periods down.
        echo_sharp_db,
        echo_peak_db,
        echo_body_db,
        /// The level one to two periods above, against the apex's. A first echo has quiet ground above it.
        echo_above_db,
        /// Against the direct wave's peak, and against the background at the echo's own time.
        echo_direct_db,
        echo_background_db,
        /// How far the echo has fallen, in its own row, a wavelength past either end of its top.
        echo_ends_db,
        /// The level 2.5 to 6.5 periods below, against the apex's. An object's echoes have died away by then, and a
        /// jolted antenna still rings.
        echo_tail_db,
        /// The clutter's level there, against the direct wave's peak.
        echo_ringing_db,
        /// The change of the direct wave over the apex, against the apex's level. Only a thing on the surface changes it.
        echo_surface_db,
        /// Of the confirmed object most nearly overhead: 1 if straight above, the logarithm of the delay from it,
        /// this echo's level against it, and this curve's moveout over its own. Ringing keeps the curve.
        neighbour_overhead,
        neighbour_log_delay,
        neighbour_db,
        neighbour_parallel,
        /// How far this echo is from twice that object's time, when its second bounce off the surface comes.
        neighbour_bounce,
        /// The least time between the apex and a confirmed object's limb, and this echo's level against that object.
        neighbour_limb_delay,
        neighbour_limb_db,
        /// The logarithm of the distance to the nearest confirmed object at this depth, in ground wavelengths, and this
        /// echo's level against it.
        row_log_pitch,
        row_db,
        /// 1 for a raised antenna, 1 where distance is known, and the columns' spacing in ground wavelengths.
        line_raised,
        line_distance,
        line_step,
        /// The background's RMS from 2.5 to 6.5 periods under the surface, against the direct wave's peak. Loud bands
        /// there are a poorly damped antenna's, which every scrap on the ground sets ringing.
        line_bands_db,
    }
}

features! {
    /// The shape of a found object's echo, from which the depth model works. The fitted index is left out. Given
    /// that, the model would pull every fit towards the simulator's usual ground, and pooling would count that pull
    /// once for each object. So is the echo's frequency, by which it would tell the simulator's two engines apart.
    Profile {
        /// The apex's time after the surface's echo, in periods, and the logarithm of one more than that.
        delay,
        log_delay,
        /// The logarithm of the sigma of the fitted ln(index).
        log_sigma,
        /// The network's apex time less the fitted one, and its log-odds of a bar.
        network_delay,
        network_bar,
        /// Of a flat top, in ground wavelengths.
        half_width,
        /// From this echo to the stronger one below, by which it was found.
        top_delay,
        coherence,
        limb_share,
        peak_db,
        direct_db,
        /// The echo's delay behind the fitted curve, and its level against the apex, at each of `PROFILE_EDGES`.
        /// A wide pipe's far limbs are later than a thin one's, and a real antenna's are fainter than a line source's.
        delay_1,
        delay_2,
        delay_3,
        delay_4,
        delay_5,
        level_1_db,
        level_2_db,
        level_3_db,
        level_4_db,
        level_5_db,
        /// The background's envelope, in direct waves, a half, one, and one and a half periods after the direct wave.
        background_1,
        background_2,
        background_3,
        /// In air wavelengths.
        separation,
        height,
    }
}
